/* The Modbus pane's register browser. */
#pragma once

#include "backend/drivers/modbus/modbus.h"
#include "tui/console/pane.h"

#define BROWSER_TAB N_("Registers")

void browser_draw(struct canvas canvas, struct device *device);
/* The selected address, if the selection is the browser's. */
bool browser_place(const struct selection *selection, struct register_place *place);
void browser_go(enum register_table table, int address);
enum register_table browser_table(void);
