"""Opening the socket to a broker: directly or through a proxy, with or without TLS and WebSockets."""

import socket

import paho.mqtt.client as paho
from paho.mqtt.properties import Properties

from mqtt import causes, credentials
from mqtt.causes import Refused
from mqtt.settings import Address, BrokerSettings, SettingsError


def dial(
    client: paho.Client,
    settings: BrokerSettings,
    keepalive_s: int,
    properties: Properties | None,
    log_in: bool,
) -> None:
    """Returns once the login has been sent. Raises LinkDown."""
    at, proxy = settings.address, settings.proxy_address
    try:
        if log_in:
            client.username_pw_set(settings.username, credentials.password(settings))
        if context := credentials.tls_context(settings):
            client.tls_set_context(context)
        if proxy:
            _use_proxy(client, settings, proxy)
    except SettingsError as error:
        raise Refused(str(error)) from None
    if path := settings.websocket_path:
        client.ws_set_options(path)
    try:
        client.connect(at.host, at.port, keepalive_s, properties=properties)
    except paho.WebsocketConnectionError:
        raise causes.no_websocket(at) from None
    except OSError as error:
        if proxy and type(error).__module__ == "socks":
            raise causes.proxy_failed(proxy, at, error) from None
        raise causes.unreachable(at, error) from None
    if (opened := client.socket()) is not None:
        with socket.fromfd(opened.fileno(), socket.AF_INET, socket.SOCK_STREAM) as plain:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _use_proxy(client: paho.Client, settings: BrokerSettings, proxy: Address) -> None:
    import socks

    client.proxy_set(
        proxy_type=socks.SOCKS5 if str(settings.proxy).lower().startswith("socks") else socks.HTTP,
        proxy_addr=proxy.host,
        proxy_port=proxy.port,
        proxy_rdns=True,  # a plant's network often cannot look up outside names
        proxy_username=settings.proxy_username,
        proxy_password=credentials.proxy_password(settings),
    )
