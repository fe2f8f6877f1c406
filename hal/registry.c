/* The back ends that a DEVICE name can reach. A name that matches no form is a file. */
#include "hal/driver.h"

#include "hal/drivers/fmc/fmc.h"
#include "hal/drivers/mtd/mtd.h"
#include "hal/drivers/pci_cards.h"
#include "hal/drivers/spi_nand/spi_nand.h"
#include "hal/drivers/spi_nor/spi_nor.h"
#include "hal/drivers/wbqspi/wbqspi.h"
#include "hal/sim/models/fmc/model.h"
#include "hal/sim/models/pci_flash2/model.h"
#include "hal/sim/models/spi/nand.h"
#include "hal/sim/models/spi/nor.h"
#include "hal/sim/models/vvdn/model.h"
#include "hal/sim/models/wbqspi/model.h"

#include <string.h>

static const struct driver_form *const forms[] = {
    /* Hardware, by the prefix of its name. */
    &fmc_form, &mtd_name_form, &mtd_path_form, &spi_nand_form, &spi_nor_form, &pci_form, &wbqspi_form, NULL,
};

static const struct driver_simulation *const simulations[] = {
    /* Drivers over models, by the chip's preset. */
    &fmc_simulation,
    &vvdn_simulation,
    &spi_nand_simulation,
    &spi_nor_simulation,
    &wbqspi_simulation,
    &pci_flash2_simulation,
    NULL,
};

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

const struct driver_form *driver_form_of(const char *device_name)
{
    const struct driver_form *const *form = forms;
    while (*form && !starts_with(device_name, (*form)->prefix))
        form++;
    return *form;
}

const struct driver_simulation *driver_simulation_of(const char *chip_name)
{
    const struct driver_simulation *const *simulation = simulations;
    while (*simulation && !starts_with(chip_name, (*simulation)->presets))
        simulation++;
    return *simulation;
}

bool driver_simulations_take(const char *setting)
{
    const struct driver_simulation *const *simulation = simulations;
    while (*simulation && !settings_list_has((*simulation)->settings, setting))
        simulation++;
    return *simulation != NULL;
}
