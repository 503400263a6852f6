import socket
import time

import numpy as np
import pytest

import chaoslink


@pytest.fixture
def server():
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(600)
        yield server


def test_a_datagram_and_a_stream_cross_the_ports_that_the_run_got(server):
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        socket.socket(type=socket.SOCK_DGRAM) as client,
        chaoslink.start(
            settings={"channel.delay": "30ms", "channel.to_node2.rate": "8Mbit"},
            udp={0: server.getsockname()},
            tcp=f"0={listener.getsockname()[1]}",
        ) as link,
    ):
        sent = time.monotonic()
        client.sendto(b"ping", link.udp[0])
        assert server.recv(9) == b"ping" and time.monotonic() - sent >= 0.029
        with socket.create_connection(link.tcp[0]) as stream, listener.accept()[0] as accepted:
            stream.sendall(b"x")
            assert accepted.recv(9) == b"x"
        with pytest.warns(UserWarning, match="leaves TCP streams"):
            link.set({"channel.loss": "5%"})
    totals = link.result.summary["traffic"]["to_node2"]
    assert (totals["datagrams_out"], totals["connections"], totals["bytes_out"]) == (1, 1, 5)
    table = link.result.traffic
    requests = table["direction"] == "to_node2"
    assert table["bytes_out"][requests].sum() == 5
    assert np.nanmin(table["delay_ms"]) == pytest.approx(30, abs=0.2)
    assert set(table["capacity_bps"][requests]) == {8e6}
    assert np.isnan(table["capacity_bps"][~requests]).all()


def test_a_port_that_is_taken_and_a_malformed_one_are_errors(server):
    with pytest.raises(chaoslink.Error, match="cannot listen on"):
        chaoslink.start(udp={server.getsockname(): 9})
    for malformed in (9000, ["9000"]):
        with pytest.raises(chaoslink.Error, match="LISTEN=TARGET"):
            chaoslink.start(udp=malformed)


def test_the_nodes_are_running_once_the_ports_are_known(server):
    with chaoslink.start(udp={0: server.getsockname()}, tcp=None) as link:
        assert link.status()["state"] != "waiting"
