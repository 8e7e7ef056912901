/* The Pico has 2 MiB of flash and 264 KiB of RAM. The firmware gets 256 KiB and 128 KiB, so the
   link fails when it outgrows either. */
MEMORY {
    BOOT2 : ORIGIN = 0x10000000, LENGTH = 256
    FLASH : ORIGIN = 0x10000100, LENGTH = 256K - 256
    /* The stack is lowest, so that an overflow faults instead of overwriting data. */
    STACK : ORIGIN = 0x20000000, LENGTH = 24K
    RAM   : ORIGIN = ORIGIN(STACK) + LENGTH(STACK), LENGTH = 128K - LENGTH(STACK)
}

_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);

/* Code that runs with interrupts masked, or at the priority of the pins, is copied to RAM with the
   data. From flash, each miss of the cache would delay a scan by 0.3 µs. */
SECTIONS {
    .urgent : ALIGN(4) {
        *(.text.*tconscope_pico*6inputs* .text.*tconscope_pico*10scan_start*)
        *(.text.*tconscope_pico*on_pulse_end* .text.*tconscope_pico*8executor5sleep*)
        *(.text.*tconscope_pico*9start_adc* .text.*__aeabi_memcpy*)
        . = ALIGN(4);
    } > RAM AT > FLASH
} INSERT AFTER .data;

/* The flash cache holds any 16 KiB in a row, while scattered code evicts itself. So what runs for
   every frame is kept together. Cold functions are named .text.unlikely.*, and stay out. */
SECTIONS {
    .control : ALIGN(4) {
        *(.text._*tconscope_pico*7control* .text._*tconscope_firmware*)
        *(.text.*__aeabi_lmul*)
        . = ALIGN(4);
    } > FLASH
} INSERT AFTER .text;
