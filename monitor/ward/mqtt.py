"""A link to an MQTT broker, which comes back by itself and never holds up its users."""

from __future__ import annotations

import selectors
import socket
import ssl
import threading
import time
import uuid
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from monitor.errors import describe_error
from monitor.ward.broker import Broker
from monitor.ward.link import Receiver
from monitor.ward.messages import MAX_MESSAGE_BYTES, UNUSED_TOPIC

SILENCE_S = 3.0  # of the broker, after which it counts as lost
MAX_QUEUED = 200
RETAINED_S = 3600  # so that yesterday's beds do not alarm at today's central
_PROBE_EVERY_S = 0.5
_RETRY_S, _RETRY_REFUSED_S = 0.25, 2.0
# TCP tries again after 1 s and 3 s. Starting over is quicker than waiting for the second.
_CONNECT_S = 1.5
_CLOSE_S = 1.5
_LOGIN_REFUSALS = ("Not authorized", "Bad user name or password")


class _Refused(Exception):
    """Trying again will not help until someone changes something."""


class MqttLink:
    """One thread drives paho, whose own queue has no bound and whose keepalive is too slow."""

    def __init__(self, broker: Broker) -> None:
        self.heard_at = time.monotonic()
        self.refusal: str | None = None  # of the login or the certificate
        self.tried = threading.Event()  # the first attempt has an outcome
        self._broker = broker
        self._trouble = self._no_answer = f"no answer from {broker}"
        self._denial: str | None = None
        self._is_connected = False
        self._topics: Sequence[str] = ()
        self._probed_at: dict[int | None, float] = {}
        self._outbox: deque[tuple[str, bytes, bool]] = deque()
        self._unconfirmed: set[int] = set()
        self._closing = threading.Event()
        self._close_by = 0.0
        self._waker: socket.socket | None = None
        self._thread: threading.Thread | None = None
        self._expiry = Properties(PacketTypes.PUBLISH)
        self._expiry.MessageExpiryInterval = RETAINED_S

    @property
    def problem(self) -> str | None:
        is_silent = time.monotonic() - self.heard_at > SILENCE_S
        return self.refusal or (self._trouble if is_silent else self._denial)

    def open(self, topics: Sequence[str], receiver: Receiver) -> None:
        self.heard_at, self._topics = time.monotonic(), topics
        self._thread = threading.Thread(
            target=self._keep_connected, args=(receiver,), name="ward link", daemon=True
        )
        self._thread.start()

    def change_topics(self, topics: Sequence[str]) -> None:
        self._topics = topics
        self._wake()

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        if not self._is_connected or len(self._outbox) >= MAX_QUEUED:
            return False
        self._outbox.append((topic, payload, retain))
        self._wake()
        return True

    def close(self) -> None:
        """Send what is queued, if the broker takes it promptly."""
        self._close_by = time.monotonic() + _CLOSE_S
        self._closing.set()
        self._wake()
        if self._thread:
            self._thread.join(_CLOSE_S + _PROBE_EVERY_S)

    def _wake(self) -> None:
        if waker := self._waker:
            with suppress(OSError):
                waker.send(b".")

    # The rest runs on the link's thread.

    def _keep_connected(self, receiver: Receiver) -> None:
        while not self._closing.is_set():
            refusal = None
            try:
                self._hold_connection(self._topics, receiver)
            except _Refused as error:
                refusal = str(error)
            except ssl.SSLCertVerificationError as error:
                reason = error.verify_message.rstrip(".")
                refusal = f"{self._broker} has a bad certificate ({reason}); check --ward-ca"
            except TimeoutError:
                self._trouble = self._no_answer
            except (ssl.SSLError, ConnectionResetError):
                self._trouble = f"{self._broker} hung up; check its port, and mqtt:// or mqtts://"
            except Exception as error:  # whatever it is, the link must come back
                self._trouble = f"cannot reach {self._broker} ({describe_error(error)})"
            self._is_connected, self.refusal = False, refusal
            self.tried.set()
            self._closing.wait(_RETRY_REFUSED_S if refusal else _RETRY_S)

    def _hold_connection(self, topics: Sequence[str], receiver: Receiver) -> None:
        client = self._new_client(topics, receiver)
        limits = Properties(PacketTypes.CONNECT)
        limits.MaximumPacketSize = 8 * MAX_MESSAGE_BYTES  # the broker keeps larger ones from us
        self._outbox.clear()
        self._unconfirmed.clear()
        self._probed_at.clear()
        woken, self._waker = socket.socketpair()
        with woken, self._waker, selectors.DefaultSelector() as selector:
            self._waker.setblocking(False)
            selector.register(woken, selectors.EVENT_READ)
            client.connect(self._broker.host, self._broker.port, keepalive=30, properties=limits)
            connection: Any = client.socket()
            if connection is None:
                raise ConnectionResetError
            with connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                selector.register(connection, selectors.EVENT_READ)
                self._converse(client, connection, woken, selector, topics)

    def _converse(
        self,
        client: Client,
        connection: Any,
        woken: socket.socket,
        selector: Any,
        topics: Sequence[str],
    ) -> None:
        began_at = probed_at = time.monotonic()
        # For new topics it connects anew, which also sheds what the broker has queued of the old.
        while topics is self._topics and not self._is_done(client):
            writing = selectors.EVENT_WRITE if client.want_write() else 0
            selector.modify(connection, selectors.EVENT_READ | writing)
            is_readable = isinstance(connection, ssl.SSLSocket) and connection.pending() > 0
            wait_s = 0 if is_readable else probed_at + _PROBE_EVERY_S - time.monotonic()
            for key, events in selector.select(wait_s):
                if key.fileobj is woken:
                    woken.recv(4096)
                elif events & selectors.EVENT_READ:
                    is_readable = True
            now = time.monotonic()
            if (is_readable and client.loop_read()) or client.loop_write() or client.loop_misc():
                raise ConnectionResetError
            if now - max(self.heard_at, began_at) > SILENCE_S:
                raise TimeoutError
            while self._outbox and not client.want_write():
                self._send(client, *self._outbox.popleft())
            if now >= probed_at + _PROBE_EVERY_S:
                probed_at = now
                if self._is_connected:
                    # Any login may ask this, and the answer queues behind the beds' messages.
                    self._probed_at[client.unsubscribe(UNUSED_TOPIC)[1]] = now
        client.disconnect()

    def _is_done(self, client: Client) -> bool:
        if not self._closing.is_set():
            return False
        is_busy = self._outbox or self._unconfirmed or client.want_write()
        return not is_busy or time.monotonic() > self._close_by

    def _send(self, client: Client, topic: str, payload: bytes, retain: bool) -> None:
        if not retain:
            client.publish(topic, payload)
        elif len(self._unconfirmed) < MAX_QUEUED:
            # Only at QoS 1 does a broker say that the login may not write here.
            self._unconfirmed.add(client.publish(topic, payload, 1, True, self._expiry).mid)

    def _new_client(self, topics: Sequence[str], receiver: Receiver) -> Client:
        broker = self._broker

        def connected(
            client: Client, _: object, __: object, reason: ReasonCode, *___: object
        ) -> None:
            if str(reason) in _LOGIN_REFUSALS:
                login = f"the login {broker.user}" if broker.user else "a login without a password"
                raise _Refused(f"{broker} refused {login}; check --ward-password-file")
            if reason.is_failure:
                raise ConnectionError(f"it answered: {reason}")
            client.subscribe([(topic, 0) for topic in topics])

        def subscribed(
            _: Client, __: object, ___: int, reasons: list[ReasonCode], *____: object
        ) -> None:
            if any(reason.is_failure for reason in reasons):
                raise _Refused(f"{broker} lets this login read nothing; check its rights")
            self._is_connected, self.refusal, self._trouble = True, None, self._no_answer
            self.heard_at = time.monotonic()
            self.tried.set()

        def answered(_: Client, __: object, number: int, *___: object) -> None:
            self.heard_at = self._probed_at.pop(number, self.heard_at)

        def published(_: Client, __: object, number: int, reason: ReasonCode, *___: object) -> None:
            if number in self._unconfirmed:
                self._unconfirmed.remove(number)
                denial = f"{broker} denies this login the bed's topics; check --bed"
                self._denial = denial if reason.is_failure else None

        def received(_: Client, __: object, message: MQTTMessage) -> None:
            receiver(message.topic, bytes(message.payload), bool(message.retain))

        # A new id each time, or two of one name would throw each other off the broker.
        identity = f"bedside-{uuid.uuid4().hex[:15]}"
        client = Client(
            CallbackAPIVersion.VERSION2, identity, protocol=MQTTv5, reconnect_on_failure=False
        )
        client.connect_timeout = _CONNECT_S
        client.on_connect, client.on_subscribe = connected, subscribed
        client.on_unsubscribe = answered
        client.on_publish, client.on_message = published, received
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        return client
