#include "backend/commission/calibration.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "backend/commission/refresher.h"
#include "backend/loop/task.h"

#define PATIENCE (10 * SECOND)
#define LOOK_EVERY 20
/* % of full scale by which the applied value may miss its step. Steps are 25 apart. */
#define NEAR_ENOUGH 10.0

static const int percents[] = { 0, 25, 50, 75, 100, 75, 50, 25, 0 };

enum {
	STEPS_UP = 5
};

int calibration_steps(const struct calibration *calibration)
{
	return calibration->down ? (int)COUNT(percents) : STEPS_UP;
}

int calibration_done(const struct calibration *calibration)
{
	return cJSON_GetArraySize(calibration->readings);
}

int calibration_percent(const struct calibration *calibration)
{
	return percents[MIN(calibration_done(calibration), (int)COUNT(percents) - 1)];
}

const char *calibration_unit(struct list_row *row)
{
	const struct point *point = row_point(row);

	if (*row->expect.low.unit && !quantity_is_multiplied(&row->expect.low))
		return row->expect.low.unit;
	return point ? point_unit(point) : "";
}

static double end_of(const struct quantity *end)
{
	double number = end->number;

	if (quantity_is_multiplied(end))
		quantity_in(end, "", &number, NULL);
	return number;
}

static double span_of(const struct list_row *row)
{
	return end_of(&row->expect.high) - end_of(&row->expect.low);
}

double calibration_nominal(const struct calibration *calibration, const struct list_row *row)
{
	return end_of(&row->expect.low) + span_of(row) * calibration_percent(calibration) / 100;
}

static bool is_near(const struct calibration *calibration, const struct list_row *row,
		    double applied, struct error *err)
{
	double nominal = calibration_nominal(calibration, row);

	return fabs(applied - nominal) <= span_of(row) * NEAR_ENOUGH / 100 ||
	       fail(err, ERR_RANGE, _("%.10g is applied, and the step at %d%% needs about %.10g"),
		    applied, calibration_percent(calibration), nominal);
}

bool calibration_read_applied(const struct calibration *calibration, struct list_row *row,
			      const char *typed, double *applied, struct error *err)
{
	struct quantity quantity;

	return quantity_parse(typed, &quantity, err) && quantity_is_clear(&quantity, typed, err) &&
	       quantity_in(&quantity, calibration_unit(row), applied, err) &&
	       is_near(calibration, row, *applied, err);
}

/* Whether its value was taken after that time, and so of what is applied now. */
static bool is_newer(struct list_row *row, int64_t time)
{
	const struct point *point = row_point(row);

	return point && point->quality == QUALITY_GOOD &&
	       (point->def->flags & POINT_ON_CHANGE ? point->device->heard : point->time) > time;
}

static bool await_values(struct list_row *row, struct list_row *reference, const bool *cancelled,
			 struct error *err)
{
	struct loop *loop = row->device->site->loop;
	int64_t began = loop_now(loop);
	struct refresher refresher = { 0 };
	struct list_row *late = row;

	refresher_add(&refresher, row);
	while (late && !*cancelled &&
	       loop_now(loop) - began < refresher_patience(late->device, PATIENCE)) {
		task_wait(LOOK_EVERY);
		late = !is_newer(row, began)			  ? row
		       : reference && !is_newer(reference, began) ? reference
								  : NULL;
	}
	refresher_stop(&refresher);
	return !late || fail(err, ERR_LINK, _("%s %s gave no new value, so the step was not taken"),
			     device_label(late->device), late->point);
}

bool calibration_take(struct calibration *calibration, struct list_row *row, const char *typed,
		      const bool *cancelled, struct error *err)
{
	struct list_row *reference = typed ? NULL : row->reference;
	double applied = 0;
	double read;

	if (!typed && !reference)
		return fail(err, ERR_USAGE, _("Give the value that is applied."));
	if ((typed && !calibration_read_applied(calibration, row, typed, &applied, err)) ||
	    !await_values(row, reference, cancelled, err) ||
	    !point_number_in(row_point(row), calibration_unit(row), &read, err))
		return false;
	if (reference &&
	    !(point_number_in(row_point(reference), calibration_unit(row), &applied, err) &&
	      is_near(calibration, row, applied, err)))
		return false;
	cJSON *reading = cJSON_CreateObject();

	cJSON_AddNumberToObject(reading, "percent", calibration_percent(calibration));
	cJSON_AddStringToObject(reading, "direction",
				calibration_done(calibration) < STEPS_UP ? "up" : "down");
	cJSON_AddNumberToObject(reading, "applied", applied);
	cJSON_AddStringToObject(reading, "source", reference ? "reference" : "typed");
	cJSON_AddNumberToObject(reading, "read", read);
	/* Four decimals are past any instrument, and clear of a float's noise. */
	cJSON_AddNumberToObject(reading, "error",
				round((read - applied) / span_of(row) * 1e6) / 1e4 + 0.0);
	if (!calibration->readings)
		calibration->readings = cJSON_CreateArray();
	cJSON_AddItemToArray(calibration->readings, reading);
	return true;
}

static double worst_error(const cJSON *readings)
{
	const cJSON *reading;
	double worst = 0;
	double error;

	cJSON_ArrayForEach (reading, readings)
		if (json_number(json_get(reading, "error"), &error) && fabs(error) > fabs(worst))
			worst = error;
	return worst;
}

static void remark_error(struct list_row *row, enum remark remark, const cJSON *readings)
{
	char text[32];

	snprintf(text, sizeof text, "%.10g", worst_error(readings));
	row_remark(row, remark, text, NULL);
}

void calibration_settle(const struct calibration *calibration, struct list_row *row)
{
	const cJSON *found = json_get(json_get(row->measured, "calibration"), "as_found");
	cJSON *record = cJSON_CreateObject();
	bool again = found;
	bool good = fabs(worst_error(calibration->readings)) <= row->expect.span.number;

	cJSON_AddNumberToObject(record, "low", end_of(&row->expect.low));
	cJSON_AddNumberToObject(record, "high", end_of(&row->expect.high));
	cJSON_AddStringToObject(record, "unit", calibration_unit(row));
	cJSON_AddNumberToObject(record, "tolerance", row->expect.span.number);
	if (row->reference)
		json_printf(record, "reference", "%s %s", device_label(row->reference->device),
			    row->reference->point);
	cJSON_AddItemToObject(record, "as_found",
			      cJSON_Duplicate(again ? found : calibration->readings, true));
	cJSON_AddItemToObject(record, "as_left", cJSON_Duplicate(calibration->readings, true));
	cJSON_AddBoolToObject(record, "repeated", again);
	row_settle(row, good ? RESULT_PASS : RESULT_FAIL, HOW_SEEN);
	row_measure(row, "calibration", record);
	remark_error(row, REMARK_WORST_ERROR, calibration->readings);
	if (again)
		remark_error(row, REMARK_ADJUSTED, json_get(record, "as_found"));
}

void calibration_clear(struct calibration *calibration)
{
	cJSON_Delete(calibration->readings);
	*calibration = (struct calibration){ 0 };
}
