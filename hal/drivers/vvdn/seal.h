/* The seal of a VVDN page: a CRC of each ECC step, stored in the controller's spare codeword.
 *
 * The controller corrects a page without saying whether it could. The seal comes back in the same read and
 * tells good data from a hopeless or erased page. docs/hardware/vvdn.md has its format. */
#ifndef HAL_DRIVERS_VVDN_SEAL_H
#define HAL_DRIVERS_VVDN_SEAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    VVDN_STEPS = 16,
    VVDN_STEP_SIZE = 1024,   /* Of the seal too. */
    VVDN_STEP_STRIDE = 1052, /* On the chip, with the parity. The seal follows the last step. */
    VVDN_STRENGTH = 16,
    VVDN_PAGE_SIZE = VVDN_STEPS * VVDN_STEP_SIZE,
};

/* Seals a page whose step n is at steps + n * stride. */
void vvdn_seal_make(const uint8_t *steps, size_t stride, uint8_t seal[VVDN_STEP_SIZE]);

bool vvdn_seal_is_present(const uint8_t seal[VVDN_STEP_SIZE]);

/* Returns a mask with bit n set if step n of the page does not match the seal, for n from `first` to before
 * `end`. */
uint32_t vvdn_seal_check(const uint8_t page[VVDN_PAGE_SIZE], const uint8_t seal[VVDN_STEP_SIZE], size_t first,
                         size_t end);

#endif
