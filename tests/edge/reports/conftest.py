from tests.edge.monthly.conftest import facility as facility
from tests.edge.monthly.conftest import office as office
