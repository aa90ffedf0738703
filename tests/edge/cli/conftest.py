from tests.edge.importing.conftest import save as save
