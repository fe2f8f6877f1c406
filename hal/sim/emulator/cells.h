/* What a block holds, with no rule and no fault.
 *
 * Parity is lazy. A page whose spare bytes are just the ECC of its data does not store them, so reading and
 * writing it is a plain copy. Pages from block->parity_from on store theirs. Erasing only resets the fill.
 *
 * Calls return 0 or -ECOMM. Those that change `block` leave it to the caller to save. */
#ifndef HAL_SIM_EMULATOR_CELLS_H
#define HAL_SIM_EMULATOR_CELLS_H

#include "hal/sim/emulator/page_codec.h"
#include "hal/sim/emulator/state.h"
#include "hal/sim/emulator/store.h"

struct cells {
    struct store *store;
    struct page_codec *codec; /* NULL on NOR. */
    uint32_t page_size, spare_size;
    uint8_t *raw, *parted; /* Scratch: a raw page, and its data followed by its spare. */
};

/* Takes over the store and the codec, even if it returns -ENOMEM. */
int cells_init(struct cells *cells, struct store *store, struct page_codec *codec);
void cells_release(struct cells *cells);

int cells_read(struct cells *cells, const struct block *block, uint32_t offset, void *data, uint32_t length);

/* Replaces data bytes, and gives their pages the parity to match. */
int cells_write(struct cells *cells, struct block *block, uint32_t offset, const void *data, uint32_t length);

/* The same with 0xFF. */
int cells_write_blank(struct cells *cells, struct block *block, uint32_t offset, uint32_t length);

/* Clears the bits that are 0 in `data`, as programming NOR does. */
int cells_clear_bits(struct cells *cells, struct block *block, uint32_t offset, const uint8_t *data,
                     uint32_t length);

/* Returns 1 if every byte is 0xFF, else 0. */
int cells_are_blank(struct cells *cells, const struct block *block, uint32_t offset, uint32_t length);

/* Raw pages of NAND. One that is written is already programmed, or is the next. */
int cells_read_raw(struct cells *cells, const struct block *block, uint32_t page, uint8_t *raw);
int cells_write_raw(struct cells *cells, struct block *block, uint32_t page, const uint8_t *raw);

#endif
