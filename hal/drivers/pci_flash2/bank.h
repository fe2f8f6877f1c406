/* The AMD command set, spoken to the four chips of a bank at once. Each lane is polled by itself, because the
 * chips finish and fail apart.
 *
 * Addresses are byte offsets in the card's BAR. Calls return 0, -ETIMEDOUT, or -EIO if a chip gave up. A
 * protected or absent bank seems to succeed. */
#ifndef HAL_DRIVERS_PCI_FLASH2_BANK_H
#define HAL_DRIVERS_PCI_FLASH2_BANK_H

#include "hal/drivers/word_flash.h"

#define BANK_PROGRAM_TIMEOUT (10 * MILLISECOND)
#define BANK_ERASE_TIMEOUT (30 * SECOND)

struct bank {
    struct mmio *bus;
    uint32_t base;    /* Where commands go: the start of any sector of the bank. */
    bool is_busy;     /* An operation has begun and was not seen to end... */
    uint32_t target;  /* ...at this address... */
    uint32_t word;    /* ...which it programs with this, or else ERASED_WORD. */
    bool owes_resume; /* A suspend was sent, and may have taken effect... */
    uint32_t sector;  /* ...on the erase of this address. */
};

struct bank_id {
    uint32_t manufacturer, device; /* A byte from each lane. */
};

/* Brings the chips back to reading from any state that a killed process left, and changes no other data. */
int bank_recover(struct bank *bank);

/* Looks after an operation that was given up, and resumes any erase. Returns true until all have ended. */
bool bank_is_unsettled(struct bank *bank);

/* Resumes any erase, for a driver that is closing, and does not wait for it. */
void bank_release(struct bank *bank);

/* From the first of these until a reset, the bank gives IDs and protection in place of data. */
void bank_autoselect(const struct bank *bank);
struct bank_id bank_read_id(const struct bank *bank);
bool bank_is_protected(const struct bank *bank, uint32_t address);
void bank_reset(const struct bank *bank);

void bank_start_program(struct bank *bank, uint32_t address, uint32_t word);
void bank_start_erase(struct bank *bank, uint32_t address);

/* Returns an enum word_flash_status, or -EIO. */
int bank_poll(struct bank *bank);
int bank_finish_erase(struct bank *bank);

/* Between these two, other sectors can be read and programmed. Lanes may have finished or failed before the
 * suspend while others have not, so a resume follows whatever it returns. */
int bank_suspend_erase(struct bank *bank);
void bank_resume_erase(struct bank *bank);

/* Whether any lane has an erase suspended. */
bool bank_shows_suspend(const struct bank *bank);

int bank_erase_chips(struct bank *bank);

#endif
