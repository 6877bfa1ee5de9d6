/*
 * A put-back that a sequence left owed is an alarm in every later console, until the points are
 * seen to be back, whoever put them there.
 */
#pragma once

#include "backend/commission/put_back.h"

struct owed_watch;

struct owed_watch *owed_watch_start(struct site *site);
/* It may be NULL. */
void owed_watch_stop(struct owed_watch *watch);
