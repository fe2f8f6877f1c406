#include "hal/registry.h"

#include "hal/config.h"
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

/* Each gives the driver's own entry if it is built. If not, it gives one that only knows its names. */
#define FORM(is_built, form, names, sentence)                                                                \
    ((is_built) ? &(form) : &(const struct driver_form){.prefix = (names), .left_out = (sentence)})
#define SIMULATION(is_built, simulation, names, sentence)                                                    \
    (WITH_SIM && (is_built) ? &(simulation)                                                                  \
                            : &(const struct driver_simulation){.presets = (names), .left_out = (sentence)})

/* Hardware, by the prefix of its name. */
static const struct driver_form *const forms[] = {
    FORM(WITH_MTD, mtd_name_form, "mtd:", DRIVER_LEFT_OUT("mtd")),
    FORM(WITH_MTD, mtd_path_form, "/dev/mtd", DRIVER_LEFT_OUT("mtd")),
    FORM(WITH_SPI_NOR, spi_nor_form, "spinor:", DRIVER_LEFT_OUT("spi_nor")),
    FORM(WITH_SPI_NAND, spi_nand_form, "spinand:", DRIVER_LEFT_OUT("spi_nand")),
    FORM(WITH_WBQSPI, wbqspi_form, "wbqspi:", DRIVER_LEFT_OUT("wbqspi")),
    FORM(WITH_FMC, fmc_form, "fmc:", DRIVER_LEFT_OUT("fmc")),
    FORM(WITH_PCI_FLASH2 || WITH_VVDN, pci_form,
         "pci:", LEFT_OUT("the PCI cards' drivers", "DRIVERS", "pci_flash2 or vvdn")),
    NULL,
};

/* Drivers over models, by the chip's preset. */
static const struct driver_simulation *const simulations[] = {
    SIMULATION(WITH_SPI_NOR, spi_nor_simulation, "nor:", DRIVER_LEFT_OUT("spi_nor")),
    SIMULATION(WITH_SPI_NAND, spi_nand_simulation, "nand", DRIVER_LEFT_OUT("spi_nand")),
    SIMULATION(WITH_WBQSPI, wbqspi_simulation, "nor-4m", DRIVER_LEFT_OUT("wbqspi")),
    SIMULATION(WITH_FMC, fmc_simulation, "fmc-", DRIVER_LEFT_OUT("fmc")),
    SIMULATION(WITH_PCI_FLASH2, pci_flash2_simulation, "nor-64m", DRIVER_LEFT_OUT("pci_flash2")),
    SIMULATION(WITH_VVDN, vvdn_simulation, "vvdn-", DRIVER_LEFT_OUT("vvdn")),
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
