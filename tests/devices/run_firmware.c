/* Runs an Uno's firmware in simavr and writes what its UART sends to OUTPUT.
 *
 * Usage: run_firmware FIRMWARE.elf OUTPUT < INPUT
 * Each line of INPUT lasts one millisecond: the millivolts on A0, and the levels of pins 10 and 11.
 */
#include <stdio.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { CLOCK_HZ = 16000000, SUPPLY_MV = 5000 };

static void write_byte(struct avr_irq_t *irq, uint32_t value, void *output) {
  (void)irq;
  fputc(value, output);
}

int main(int argc, char **argv) {
  static elf_firmware_t firmware;
  FILE *output = argc == 3 ? fopen(argv[2], "wb") : NULL;
  if (!output || elf_read_firmware(argv[1], &firmware)) return 2;
  avr_t *avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = CLOCK_HZ;
  avr->vcc = avr->avcc = avr->aref = SUPPLY_MV;

  uint32_t no_console = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &no_console);
  avr_irq_register_notify(
      avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), write_byte, output);

  unsigned input_mv, pin_10, pin_11;
  avr_cycle_count_t until = 0;
  while (scanf("%u %u %u", &input_mv, &pin_10, &pin_11) == 3) {
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), input_mv);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 2), pin_10);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), 3), pin_11);
    for (until += CLOCK_HZ / 1000; avr->cycle < until;) {
      int state = avr_run(avr);
      if (state == cpu_Done || state == cpu_Crashed) return 1;
    }
  }
  return fclose(output);
}
