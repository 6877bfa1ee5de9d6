/* A payload of any maker, as named values. */
#pragma once

#include "backend/core/value.h"

/* The one leaf of a payload that is no JSON object or array. */
#define LEAF_WHOLE "value"

struct leaf {
	char *name;	    /* its path: "ENERGY.Power", "cells.0.volts" */
	struct value value; /* none for null and not-a-number */
};

/* A zeroed one is empty. */
struct leaves {
	struct list all; /* in the payload's order; of two with one name, the first */
	struct map by_name;
	bool structured; /* the payload is a JSON object or array */
	bool broken;	 /* it begins like one, and is none */
	bool cut;	 /* some are past LIMIT_LEAVES, or their names past LIMIT_NAME */
};

/* An empty payload has none. One that is not text is given in hex. */
void leaves_read(struct leaves *leaves, const void *data, size_t length);
void leaves_free(struct leaves *leaves);
