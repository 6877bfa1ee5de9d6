/* Turns the drivers' ready-made sequences into rows of a point list. */
#pragma once

#include "backend/commission/put_back.h"

/* From a task: adds the steps of each that fits a device that has been read. */
bool ready_made_rows(struct device *device, const struct runner *runner, cJSON *rows,
		     struct error *err);
