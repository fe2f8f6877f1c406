#include "hal/drivers/pci_cards.h"

#include "hal/bus/vfio.h"
#include "hal/config.h"
#include "hal/drivers/pci_flash2/layout.h"
#include "hal/drivers/pci_flash2/pci_flash2.h"
#include "hal/drivers/vvdn/vvdn.h"
#include "hal/error.h"

#include <errno.h>

static bool may_be_flash2(const struct pci_device *device)
{
    return device->identity.vendor == FLASH2_VENDOR && device->identity.device == FLASH2_DEVICE &&
           device->bars[FLASH2_BAR].size >= FLASH2_BANK_SIZE;
}

static bool may_be_vvdn(const struct pci_device *device)
{
    return device->identity.vendor == VVDN_VENDOR && device->identity.device == VVDN_DEVICE;
}

const char *pci_card_guess(const struct pci_device *device)
{
    if (may_be_flash2(device))
        return "PCI-FLASH2, or another card with a PLX 9060 bridge";
    return may_be_vvdn(device) ? "VVDN NAND controller, or the card's CPU as a PC sees it" : NULL;
}

/* The bridge's own registers, in BARs 0 and 1, are not even mapped. */
static int open_flash2(const struct pci_device *device, const struct driver_request *request,
                       struct driver **driver, struct tephra_error *error)
{
    if (!WITH_PCI_FLASH2)
        return fail(error, -EOPNOTSUPP, DRIVER_LEFT_OUT("pci_flash2"));
    int result = settings_check(&request->settings, DEVICE_SETTINGS, error);
    if (result < 0)
        return result;
    struct mapped_bus *mapped = mapped_bus_new();
    if (!mapped)
        return fail(error, -ENOMEM, "out of memory");
    result = pci_device_map(device, FLASH2_BAR, mapped, FLASH2_BAR, error);
    if (result < 0) {
        mapped->bus.ops->close(&mapped->bus);
        return result;
    }
    return pci_flash2_open(&mapped->bus, request, driver, error);
}

static int open_vvdn(const struct pci_device *device, const struct driver_request *request,
                     struct driver **driver, struct tephra_error *error)
{
    if (!WITH_VVDN)
        return fail(error, -EOPNOTSUPP, DRIVER_LEFT_OUT("vvdn"));
    struct mmio *bus;
    const int result = vfio_open(device->address, &bus, error);
    return result < 0 ? result : vvdn_open(bus, request, driver, error);
}

int pci_card_open_under(const char *root, struct driver_request *request, struct driver **driver,
                        struct tephra_error *error)
{
    struct pci_device device;
    int result = pci_device_find(root, request->target, &device, error);
    if (result < 0)
        return result;
    if (!pci_card_guess(&device))
        return fail(error, -ENODEV,
                    "%04x:%04x is not a card that we drive: a PCI-FLASH2 is 10b5:9060 with 8 MiB or more in "
                    "BAR 2, and a VVDN controller 1957:0953",
                    device.identity.vendor, device.identity.device);

    result = driver_lock(request, device.directory.text, true, error);
    if (result < 0)
        return result;
    return may_be_flash2(&device) ? open_flash2(&device, request, driver, error)
                                  : open_vvdn(&device, request, driver, error);
}

static int open_card(struct driver_request *request, struct driver **driver, struct tephra_error *error)
{
    return pci_card_open_under("", request, driver, error);
}

const struct driver_form pci_form = {.prefix = "pci:", .settings = VVDN_SETTINGS, .open = open_card};
