from varbt.spec.gate import Gate


def test_only_a_gate_on_red_is_told_that_it_cannot_fail():
    assert "cannot fail" in Gate(zone="red").warnings[0]
    assert Gate(zone="yellow").warnings == Gate(tests="uc").warnings == Gate().warnings == []
