/*
 * A trial watches the steps of one sequence, and gives each its result as the values come. It only
 * ever asks: at a step with an action, or a manual one, it waits for its owner.
 */
#pragma once

#include "backend/commission/refresher.h"

struct trial;

/* `patience` is how long a value may take where a step names no time. The steps lose their results.
 */
struct trial *trial_start(const struct list *steps, enum how how, int64_t patience);
void trial_free(struct trial *trial);

/* The step whose turn it is; NULL once each has a result. */
struct list_row *trial_step(const struct trial *trial);
/* Whether that step's action has yet to be given. */
bool trial_wants_action(const struct trial *trial);
/* Time counts from the request's write. It must last until trial_acted(). */
void trial_acting(struct trial *trial, const struct request *request);
void trial_acted(struct trial *trial);
/* Passes a manual step. Time counts from now. */
void trial_pass(struct trial *trial);
/* Ends it at this step, which may have passed already, and skips those after it. */
void trial_end(struct trial *trial, struct list_row *step, enum result result);
/* For the present step: ms gone, and ms that it may take or must hold, which may be 0. */
void trial_progress(const struct trial *trial, int64_t *gone, int64_t *limit);
