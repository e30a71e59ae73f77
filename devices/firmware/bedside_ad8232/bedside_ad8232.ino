// Samples an AD8232 at 360 Hz from a timer and sends bedside's own format at 115200 baud.
// For the Uno, Nano, Mega and other AVR boards. See docs/devices.md, and its warning about
// electrical isolation, before putting electrodes on anyone.

#include <Arduino.h>
#include <util/crc16.h>

const uint8_t ECG_PIN = A0;
const uint8_t LEAD_OFF_MINUS_PIN = 11;
const uint8_t LEAD_OFF_PLUS_PIN = 10;

const uint16_t RATE_HZ = 360;
const uint8_t ADC_BITS = 10;
// 5 V / 1024 counts / the SparkFun board's nominal gain of 1100. Use 2930 with a 3.3 V
// reference, or 0 if the gain is not known.
const uint16_t NANOVOLTS_PER_COUNT = 4439;

const uint8_t FORMAT_VERSION = 1;
const uint8_t PAYLOAD_BYTES = 10;
const uint8_t QUEUE_LENGTH = 32;

struct Sample {
  uint16_t counter;
  uint16_t value;
  uint8_t leadOff;
};

volatile Sample queue[QUEUE_LENGTH];
volatile uint8_t queueHead = 0;
volatile uint8_t queueTail = 0;

ISR(TIMER1_COMPA_vect) {
  static uint16_t counter = 0;
  const uint8_t next = (queueHead + 1) % QUEUE_LENGTH;
  // A sample that does not fit is still counted, so the host sees the loss and its length.
  if (next != queueTail) {
    queue[queueHead].counter = counter;
    queue[queueHead].value = analogRead(ECG_PIN);
    queue[queueHead].leadOff =
        digitalRead(LEAD_OFF_PLUS_PIN) | digitalRead(LEAD_OFF_MINUS_PIN) << 1;
    queueHead = next;
  }
  counter++;
}

void sendSample(const volatile Sample &sample) {
  uint8_t packet[] = {
      0xB5, 0xEC, FORMAT_VERSION, PAYLOAD_BYTES,
      highByte(sample.counter), lowByte(sample.counter),
      highByte(sample.value), lowByte(sample.value),
      sample.leadOff, ADC_BITS,
      highByte(RATE_HZ), lowByte(RATE_HZ),
      highByte(NANOVOLTS_PER_COUNT), lowByte(NANOVOLTS_PER_COUNT),
      0, 0,  // the CRC
  };
  const uint8_t crcAt = sizeof packet - 2;
  uint16_t crc = 0xFFFF;
  for (uint8_t at = 2; at < crcAt; at++) {
    crc = _crc_xmodem_update(crc, packet[at]);
  }
  packet[crcAt] = highByte(crc);
  packet[crcAt + 1] = lowByte(crc);
  Serial.write(packet, sizeof packet);
}

void setup() {
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  Serial.begin(115200);

  static_assert(F_CPU / RATE_HZ <= 65536, "Timer 1 needs a prescaler for a rate this low");
  noInterrupts();
  TCCR1A = 0;
  TCCR1B = _BV(WGM12) | _BV(CS10);  // count every cycle, and start again at OCR1A
  OCR1A = (F_CPU + RATE_HZ / 2) / RATE_HZ - 1;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
  interrupts();
}

void loop() {
  if (queueTail != queueHead) {
    sendSample(queue[queueTail]);
    queueTail = (queueTail + 1) % QUEUE_LENGTH;
  }
}
