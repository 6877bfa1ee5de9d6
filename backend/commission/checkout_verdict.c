/* The half of checkout.h that turns the engineer's verdict into a result. */
#include "backend/commission/checkout_private.h"

/* The engineer's word counts, but the record says what the console did not see for itself. */
static void explain_verdict(const struct checkout *checkout, struct list_row *row)
{
	const struct point *returned = checkout->returned;

	if (row->result == RESULT_FAIL && checkout->seen)
		row_remark(row, REMARK_REJECTED, NULL, NULL);
	if (checkout->seen || row->expect.type == EXPECT_MANUAL)
		return;
	if (row->result == RESULT_PASS)
		row_remark(row, checkout->already ? REMARK_AS_IT_STOOD : REMARK_NOT_SEEN, NULL,
			   NULL);
	else if (checkout->suspects.length)
		row_remark(row, REMARK_CROSSED, checkout->suspects.data, NULL);
	else if (row->result == RESULT_FAIL && returned)
		row_remark(row, REMARK_WENT_BACK, device_label(returned->device), returned->name);
	else if (row->result == RESULT_FAIL && checkout->already)
		row_remark(row, REMARK_REJECTED, NULL, NULL);
}

static void explain_action(const struct checkout *checkout, struct list_row *row)
{
	if (outcome_status(checkout->outcome))
		row_remark(row, REMARK_OUTCOME, outcome_name(checkout->outcome), NULL);
	if (checkout->lasting && checkout->outcome != OUTCOME_REFUSED)
		row_remark(row, REMARK_LASTING, NULL, NULL);
}

static enum how how_judged(const struct checkout *checkout, enum result result)
{
	if (result != RESULT_PASS || checkout->row->expect.type == EXPECT_MANUAL)
		return HOW_MANUAL;
	return checkout->seen ? HOW_SEEN : HOW_FORCED;
}

/* By now a pulse or a trip is over, so the record holds the value of the moment that counted. */
static void take_moment(struct list_row *row, const struct list_row *moment)
{
	cJSON_Delete(row->value);
	row->value = cJSON_Duplicate(moment->value, true);
	row->time = moment->time;
	xreplace(&row->quality, moment->quality);
}

/* A skip only says that nobody tripped it. */
static void affirm(struct checkout *checkout, enum result result)
{
	struct list_row *row = checkout->row;
	struct list_row *find = (struct list_row *)checkout_find_of(checkout, row);

	if (result != RESULT_SKIP) {
		checkout_settle(row, result, HOW_ANY_ORDER);
		take_moment(row, find);
		if (result == RESULT_FAIL)
			row_remark(row, REMARK_OTHER_SENSOR, NULL, NULL);
		checkout_publish(checkout, row);
	}
	list_remove(&checkout->found, find);
	checkout_find_free(find);
}

/* One that is not run has one verdict for all its steps. */
static void judge_sequence(struct checkout *checkout, enum result result)
{
	LIST_EACH (checkout->row->sequence, struct list_row, step) {
		checkout_settle(step, step_at ? RESULT_SKIP : result, HOW_MANUAL);
		checkout_publish(checkout, step);
	}
}

static bool may_pass(struct checkout *checkout, struct error *err)
{
	const struct point *point = row_point(checkout->row);

	if (checkout->row->sequence)
		return fail(err, ERR_USAGE, _("A sequence passes only by being run."));
	if (checkout->phase == PHASE_READY)
		return fail(err, ERR_USAGE, _("Run the row's action before you pass it."));
	if (checkout->phase == PHASE_AFFIRMING || checkout->row->expect.type == EXPECT_MANUAL)
		return true;
	if (!checkout->seen && (!point || point->quality != QUALITY_GOOD))
		return fail(err, ERR_USAGE, _("%s has no current value, so the row cannot pass."),
			    checkout->row->point);
	return true;
}

bool checkout_judge(struct checkout *checkout, enum result result, const struct runner *runner,
		    struct error *err)
{
	struct list_row *row = checkout->row;
	bool acted = checkout->phase == PHASE_JUDGING;

	if (checkout->phase == PHASE_DONE)
		return fail(err, ERR_USAGE, _("No row is under test. Select one, and retest it."));
	if (result == RESULT_PASS && !may_pass(checkout, err))
		return false;
	timer_stop(&checkout->blaming);
	if (checkout->phase == PHASE_AFFIRMING) {
		affirm(checkout, result);
	} else if (row->sequence) {
		judge_sequence(checkout, result);
	} else {
		checkout_settle(row, result, how_judged(checkout, result));
		if (acted)
			explain_action(checkout, row);
		explain_verdict(checkout, row);
		row_note_reference(row);
		if (checkout->seen)
			take_moment(row, &checkout->sighting);
		checkout_publish(checkout, row);
	}
	checkout->phase = PHASE_DONE;
	bool restored = !acted || checkout_put_back(checkout, false, runner, err);

	checkout_advance(checkout);
	return restored;
}
