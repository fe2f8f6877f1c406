/* The AMD command set, spoken to the four chips of a bank at once. Each lane is polled by itself, because the
 * chips finish and fail apart.
 *
 * Addresses are byte offsets in the card's BAR. Calls return 0, -ETIMEDOUT, or -EIO if a chip gave up. None
 * compares data: a protected or absent bank seems to succeed. */
#ifndef HAL_DRIVERS_PCI_FLASH2_BANK_H
#define HAL_DRIVERS_PCI_FLASH2_BANK_H

#include "hal/bus/mmio.h"

struct bank {
    struct mmio *bus;
    uint32_t base;    /* Where commands go: the start of any sector of the bank. */
    bool is_busy;     /* An operation has begun and was not seen to end... */
    uint32_t target;  /* ...at this address. */
    bool may_suspend; /* A suspend timed out, and may yet take effect. */
};

struct bank_id {
    uint32_t manufacturer, device; /* A byte from each lane. */
};

/* Brings the chips back to reading from any state that a killed process left, and changes no other data. */
int bank_recover(struct bank *bank);

/* Waits for an operation that timed out earlier, if there is one, and resumes it if need be. */
int bank_settle(struct bank *bank);

/* From the first of these until a reset, the bank gives IDs and protection in place of data. */
void bank_autoselect(const struct bank *bank);
struct bank_id bank_read_id(const struct bank *bank);
bool bank_is_protected(const struct bank *bank, uint32_t address);
void bank_reset(const struct bank *bank);

int bank_program(struct bank *bank, uint32_t address, uint32_t word);

void bank_start_erase(struct bank *bank, uint32_t address);
int bank_finish_erase(struct bank *bank);

/* Between the two above. Returns 1 once other sectors can be read, or 0 if the erase had already ended. */
int bank_suspend_erase(struct bank *bank);
void bank_resume_erase(struct bank *bank);

int bank_erase_chips(struct bank *bank);

#endif
