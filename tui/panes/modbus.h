/* The Modbus pane's register browser. */
#pragma once

#include "backend/drivers/modbus/modbus.h"
#include "tui/console/pane.h"

#define BROWSER_TAB N_("Registers")

void browser_draw(struct canvas canvas, struct device *device);
/* Call it when anything else takes its place. */
void browser_hide(void);
/* The selected address, if the browser shows the selected device. */
bool browser_place(const struct selection *selection, struct register_place *place);
void browser_go(enum register_table table, int address);
enum register_table browser_table(void);
