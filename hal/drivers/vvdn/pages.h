/* Pages of the VVDN card, with the results that hal/flash.h asks for and the hardware does not give.
 *
 * A page that matches its seal is good, and a raw read shows whether a page is erased. Whichever settled the
 * last page is tried first, so most pages cost one read. Corrected bits can be counted only by comparing with
 * a raw read, so that is done for a sample. */
#ifndef HAL_DRIVERS_VVDN_PAGES_H
#define HAL_DRIVERS_VVDN_PAGES_H

#include "hal/drivers/raw_nand.h"
#include "hal/drivers/vvdn/chips.h"

/* Start it zeroed but for chips.engine.bus and count_every. */
struct vvdn_pages {
    struct vvdn_chips chips;
    uint32_t count_every; /* One page read in so many counts its corrections. */
    uint32_t uncounted;   /* Reads since the last that did. */
    bool met_erased;      /* The last page fetched was. */
    struct {
        bool valid;
        uint32_t block, page;
        uint32_t damaged_steps; /* A bit for each. */
        int corrections;
    } held; /* What engine.memory->page holds. */
};

int vvdn_pages_read(struct vvdn_pages *pages, const struct raw_nand_read *part, uint8_t *data);
int vvdn_pages_program(struct vvdn_pages *pages, uint32_t block, uint32_t page, const uint8_t *data);
int vvdn_pages_erase(struct vvdn_pages *pages, uint32_t block);
int vvdn_pages_has_factory_mark(struct vvdn_pages *pages, uint32_t block);

#endif
