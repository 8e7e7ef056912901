/** Thumb instructions with which to make the chip misbehave. */

export const [STORE_R0_AT_R0, LOAD_FROM_R0] = [0x6000, 0x6801];
export const [STORE_HALF_AT_R0, LOAD_HALF_FROM_R0] = [0x8000, 0x8801];
/** `cbz`, which only the larger cores have. */
export const NOT_ARMV6 = 0xb100;
/** `push {r0-r7, lr}`, and back to it. */
export const RECURSION = [0xb5ff, 0xe7fd];
/** `sub sp, #508`, `str r0, [sp]`, and back. */
export const LARGE_RECURSION = [0xb0ff, 0x9000, 0xe7fc];
