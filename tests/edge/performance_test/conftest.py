from tests.edge.monthly.conftest import example as example
from tests.edge.monthly.conftest import office as office
