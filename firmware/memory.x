/* The Pico has 2 MiB of flash and 264 KiB of RAM. The firmware gets 128 KiB and 64 KiB, so the
   link fails when it outgrows either. */
MEMORY {
    BOOT2 : ORIGIN = 0x10000000, LENGTH = 256
    FLASH : ORIGIN = 0x10000100, LENGTH = 128K - 256
    /* The stack is lowest, so that an overflow faults instead of overwriting data. */
    STACK : ORIGIN = 0x20000000, LENGTH = 60K
    RAM   : ORIGIN = ORIGIN(STACK) + LENGTH(STACK), LENGTH = 164K - LENGTH(STACK)
}

_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);
