/* The parts of the Pumps pane. */
#pragma once

#include "backend/drivers/pump/pump.h"
#include "tui/console/pane.h"

void pumps_draw_overview(struct canvas canvas, struct device *device);

/* The Modbus tables of an RTU on its AT port. */
/* Names the settings that wait for a restart. False, drawing nothing, if there are none. */
bool pumps_draw_waiting(struct canvas row, const struct device *device);
void pumps_draw_modbus(struct canvas canvas, struct device *device);
void pumps_modbus_menu(struct menu *menu, const struct selection *selection);
/* Opens the form of the selected variable. False if none is selected. */
bool pumps_modbus_edit(const struct selection *selection);
void pumps_modbus_release(void);
