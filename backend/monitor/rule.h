/*
 * Applies site->rules to the points as they arrive. A rule raises an alarm of its own name on the
 * device once its condition has held for the delay, and clears it once the value is back past the
 * deadband. A value that is not good neither raises nor clears, and ends a delay that is running.
 */
#pragma once

#include "backend/core/site.h"

struct rules;

/* Watches the rules that the site has now. NULL if it has none, which rules_stop() accepts. */
struct rules *rules_start(struct site *site);
void rules_stop(struct rules *rules);
