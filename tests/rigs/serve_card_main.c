/* serve-card CHIP-FILE QEMU ARGUMENT...
 *
 * Runs QEMU with the model of the chip's controller on descriptor 10, for an x-pci-proxy-dev in slot 4. Fails
 * if QEMU does, or if the model counts a violation. */
#include "hal/sim/emulator/chip.h"
#include "hal/sim/models/fmc/model.h"
#include "hal/sim/models/pci_flash2/model.h"
#include "hal/sim/models/vvdn/model.h"
#include "hal/sim/models/wbqspi/model.h"
#include "tests/rigs/proxy.h"

#include <err.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { SLOT = 4 };

/* A core has no PCI identity of its own, so it gets the one that QEMU keeps for test devices. */
static struct card *with_identity(struct card *card)
{
    if (card->identity.vendor == 0)
        card->identity = (struct pci_identity){.vendor = 0x1B36, .device = 0x0005, .class_code = 0xFF0000};
    return card;
}

static struct card *create_card(struct chip *chip)
{
    static const struct {
        const char *presets;
        int (*create)(struct chip *chip, struct card **card);
    } models[] = {{"nor-4m", wbqspi_model_create},
                  {"nor-64m", pci_flash2_model_create},
                  {"fmc-", fmc_model_create},
                  {"vvdn", vvdn_model_create}};

    const char *name = chip_spec(chip)->name;
    struct card *card;
    for (size_t i = 0; i < sizeof models / sizeof *models; i++)
        if (strncmp(name, models[i].presets, strlen(models[i].presets)) == 0 &&
            models[i].create(chip, &card) == 0)
            return with_identity(card);
    errx(EXIT_FAILURE, "cannot make a PCI card of %s", name);
}

int main(int argc, char **argv)
{
    if (argc < 3)
        errx(EXIT_FAILURE, "usage: serve-card CHIP-FILE QEMU ARGUMENT...");
    struct chip *chip;
    struct tephra_error error;
    if (chip_open(argv[1], false, &chip, &error) < 0)
        errx(EXIT_FAILURE, "%s: %s", argv[1], error.text);
    struct card *card = create_card(chip);

    struct qemu qemu = qemu_start((const char *const *)argv + 2);
    const uint64_t accesses = proxy_serve(&qemu, SLOT, card);
    const int status = qemu_wait(&qemu);
    card->ops->destroy(card);

    const uint64_t violations = chip_violations(chip);
    printf("QEMU ended with status %d after %" PRIu64 " accesses; %" PRIu64 " violations %s\n", status,
           accesses, violations, chip_last_violation(chip));
    chip_close(chip);
    return violations ? EXIT_FAILURE : status;
}
