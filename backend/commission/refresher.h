/* Keeps asking for the points of some rows, far more often than their devices are polled. */
#pragma once

#include "backend/commission/point_list.h"

/* A zeroed one asks for nothing. */
struct refresher {
	struct list questions;
	struct timer timer;
};

/* Adds the row's point and its reference's, and starts at once. */
void refresher_add(struct refresher *refresher, struct list_row *row);
/* Leaves it empty. */
void refresher_stop(struct refresher *refresher);

/* How long a new value from the device may take, given `patience` for one that answers at once. */
int64_t refresher_patience(const struct device *device, int64_t patience);
