from edge.errors import suggest


def test_a_name_cut_short_suggests_its_whole_and_not_a_near_neighbour():
    operations = ["michelin-a", "michelin-b", "michelin-c-automatic"]
    assert suggest("michelin-c", operations) == "Did you mean 'michelin-c-automatic'?"
    assert suggest("spray", operations) == "Choose from: michelin-a, michelin-b, michelin-c-automatic."
