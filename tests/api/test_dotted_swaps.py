from econblocks.entrants import named_economies, swapped


def test_the_command_line_swaps_a_role_inside_a_sector():
    entrants = swapped(named_economies(["two_country"], {}), ["home.lender=GKBank"])
    variables = entrants["GKBank"].economy.variables
    assert "home_bank_leverage" in variables and "foreign_bank_leverage" not in variables
