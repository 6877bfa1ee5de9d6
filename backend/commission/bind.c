/* The half of point_list.h that ties a list's rows to the devices and points of a site. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/point_list.h"
#include "backend/site/select.h"
#include "backend/util/text.h"

static bool loosely_equal(const char *narrow, const char *other)
{
	/* This runs for every point of a device, and full-width forms all start with one byte. */
	if (!other || !strchr(other, 0xef))
		return other && !strcasecmp(narrow, other);
	char *theirs = text_narrow(other);
	bool equal = !strcasecmp(narrow, theirs);

	free(theirs);
	return equal;
}

/* The site's own spelling of a word that differs in capitals or width. The caller frees it. */
static char *respell_device(const struct site *site, const char *word)
{
	char *narrow = text_narrow(word);
	const char *found = NULL;
	int count = 0;

	LIST_EACH (&site->devices, struct device, device) {
		if (device_matches(device, word)) {
			free(narrow);
			return xstrdup(word);
		}
		if (loosely_equal(narrow, device->name) || loosely_equal(narrow, device->id)) {
			found = device_label(device);
			count++;
		}
	}
	LIST_EACH (&site->declarations, struct declaration, declaration)
		if (!count && loosely_equal(narrow, declaration->name) && ++count)
			found = declaration->name;
	if (count == 1)
		xreplace(&narrow, found);
	else if (strchr(narrow, ':'))
		for (char *at = narrow; *at != ':'; at++)
			*at = (char)tolower((uint8_t)*at);
	return narrow;
}

static struct device *find_device(struct site *site, const char *word, struct error *err)
{
	char *spelling = respell_device(site, word);
	struct list devices = { 0 };
	struct device *device = NULL;

	if (site_is_pattern(spelling))
		error_set(err, ERR_FILE, _("\"%s\" is a pattern; a row names one device"), word);
	else if (site_select(site, spelling, SELECT_WRITE, &devices, err))
		device = devices.items[0];
	list_free(&devices, NULL);
	free(spelling);
	return device;
}

/* A name that the table lacks stays as it is: the device may have one of its own. */
static void respell_point(struct list_row *row)
{
	char *narrow = text_narrow(row->point);

	for (char *at = narrow; *at; at++)
		*at = (char)tolower((uint8_t)*at);
	for (const struct point_def *def = row->device->defs; def && def->name; def++) {
		if (point_def_matches(def, row->point, NULL))
			break;
		if (!strcasecmp(def->name, narrow))
			xreplace(&row->point, def->name);
		else if (point_def_matches(def, narrow, NULL))
			xreplace(&row->point, narrow);
	}
	free(narrow);
}

struct point *row_point(struct list_row *row)
{
	struct point *point = point_find(row->device, row->point);

	if (!*row->point)
		return NULL;
	if (point && point->quality != QUALITY_NONE)
		return point;
	char *narrow = text_narrow(row->point);
	int count = 0;

	LIST_EACH (&row->device->points, struct point, other)
		if (other->quality != QUALITY_NONE && loosely_equal(narrow, other->name) && ++count)
			point = other;
	free(narrow);
	if (count != 1)
		return NULL;
	xreplace(&row->point, point->name);
	return point;
}

bool row_met_by(const struct list_row *row, const struct point *point)
{
	if (row->expect.type != EXPECT_AGREES)
		return expect_met_by(&row->expect, point);
	const struct point *reference = row_point(row->reference);

	return reference && reference->quality == QUALITY_GOOD &&
	       expect_agrees(&row->expect, point, reference, NULL);
}

void row_note_reference(struct list_row *row)
{
	if (row->expect.type != EXPECT_AGREES)
		return;
	struct list_row *reference = row->reference;
	const struct point *theirs = row_point(reference);
	char *name = xformat("%s %s", device_label(reference->device), reference->point);
	struct buffer text = { 0 };
	struct error err = { 0 };

	if (theirs && theirs->quality == QUALITY_GOOD) {
		cJSON *item = cJSON_CreateObject();

		row_settle(reference, RESULT_PASS, HOW_SEEN);
		row_format_value(&text, reference);
		row_remark(row, REMARK_REFERENCE, name, text.data);
		cJSON_AddStringToObject(item, "device", device_label(reference->device));
		cJSON_AddStringToObject(item, "point", reference->point);
		cJSON_AddItemToObject(item, "value", value_to_json(&theirs->value));
		cJSON_AddStringToObject(item, "unit", point_unit(theirs));
		row_measure(row, "reference", item);
		if (row_point(row) && !expect_agrees(&row->expect, row_point(row), theirs, &err) &&
		    err.kind)
			row_remark(row, REMARK_TEXT, err.text, NULL);
	} else {
		row_remark(row, REMARK_NO_REFERENCE, name, NULL);
	}
	buffer_free(&text);
	free(name);
}

/*
 * Rows that are alike are told apart by their order, so that a description may be reworded. A
 * manual row is nothing but its description, and a step is one of its own sequence.
 */
static void identify(struct list_row *row, struct map *taken)
{
	bool manual = row->expect.type == EXPECT_MANUAL;
	const char *sequence = row->sequence ? row->sequence_name : "";
	char *within = xformat("%s%s%s", sequence, manual ? row->description : "",
			       *sequence || manual ? "#" : "");

	for (char *at = within; (at = strchr(at, '\n'));)
		*at = ' ';
	for (int occurrence = 1; !row->identity || map_get(taken, row->identity); occurrence++) {
		free(row->identity);
		row->identity = xformat("%s\n%s\n%s\n%s\n%s%d", device_label(row->device),
					row->point, row->shown_expect, row->shown_action, within,
					occurrence < 100 ? occurrence : -row->number);
	}
	map_put(taken, row->identity, row);
	free(within);
}

static bool is_timed(const struct list_row *row)
{
	return row->expect.within || row->expect.hold;
}

static void find_sequences(struct point_list *list)
{
	struct map timed = { 0 };
	struct map named = { 0 };

	LIST_EACH (&list->sequences, struct list, steps)
		list_free(steps, NULL);
	list_free(&list->sequences, free);
	LIST_EACH (&list->rows, struct list_row, row)
		if (is_timed(row) && *row->sequence_name)
			map_put(&timed, row->sequence_name, row);
	LIST_EACH (&list->rows, struct list_row, row) {
		row->sequence = map_get(&named, row->sequence_name);
		if (!is_timed(row) && !map_get(&timed, row->sequence_name))
			continue;
		if (!row->sequence) {
			row->sequence = xcalloc(1, sizeof *row->sequence);
			list_add(&list->sequences, row->sequence);
		}
		if (*row->sequence_name)
			map_put(&named, row->sequence_name, row->sequence);
		list_add(row->sequence, row);
		row->step = (int)row->sequence->count;
	}
	map_free(&timed);
	map_free(&named);
}

static void identify_all(struct point_list *list)
{
	struct map taken = { 0 };

	LIST_EACH (&list->rows, struct list_row, row) {
		xreplace(&row->identity, NULL);
		identify(row, &taken);
	}
	map_free(&taken);
}

/* A text that people set, or one that the device names by itself and has been heard to send. */
static bool is_text(struct list_row *row)
{
	const struct point_def *def = device_point(row->device, row->point);
	const struct point *point = row_point(row);
	struct quantity number;

	if (!def || def->spec.type != SPEC_TEXT || def->unit)
		return false;
	if (def != row->device->kind->other_points)
		return def->flags & (POINT_WRITABLE | POINT_NOT_LIVE);
	return point && point->value.type == VALUE_TEXT && !point->value.has_raw &&
	       !quantity_parse(point->value.text, &number, NULL);
}

static bool read_expect(struct list_row *row, bool plain, struct error *err)
{
	char *cell = xstrdup(row->expect.text);

	expect_free(&row->expect);
	bool good = (plain ? expect_parse_plain : expect_parse)(&row->expect, cell, err);

	free(cell);
	return good;
}

void point_list_heed_texts(struct point_list *list)
{
	bool changed = false;

	LIST_EACH (&list->rows, struct list_row, row) {
		if (!expect_has_keywords(&row->expect) || !is_text(row))
			continue;
		if (!read_expect(row, true, NULL))
			row->expect.type = EXPECT_WORD;
		changed = true;
	}
	if (changed) {
		find_sequences(list);
		identify_all(list);
	}
}

static bool bind_device(struct list_row *row, struct site *site, struct map *devices,
			struct error *err)
{
	row->device = map_get(devices, row->device_word);
	if (!row->device)
		row->device = find_device(site, row->device_word, err);
	if (!row->device)
		return false;
	map_put(devices, row->device_word, row->device);
	respell_point(row);
	return true;
}

static bool bind_expect(struct list_row *row, struct site *site, struct map *devices,
			struct error *err)
{
	if (row->expect.type == EXPECT_MANUAL || cell_is_broken(row->expect.text))
		return true;
	if (!read_expect(row, secret_name(row->point) || (row->device && is_text(row)), err))
		return false;
	if (row->expect.reference) {
		row->reference = xcalloc(1, sizeof *row->reference);
		row->reference->device_word = xstrdup(row->expect.reference);
		row->reference->point = xstrdup(row->expect.reference_point);
		if (!bind_device(row->reference, site, devices, err))
			return false;
		if (row->reference->device == row->device &&
		    !strcmp(row->reference->point, row->point))
			return fail(err, ERR_FILE, _("a point cannot be its own reference"));
	}
	return !row->device ||
	       expect_suits(&row->expect, device_point(row->device, row->point), err);
}

static void bind_row(struct point_list *list, struct list_row *row, struct site *site,
		     struct map *devices)
{
	struct error err;

	if (*row->device_word && !cell_is_broken(row->device_word) &&
	    !bind_device(row, site, devices, &err))
		point_list_blame(list, row, "device", row->device_word, &err);
	if (bind_expect(row, site, devices, &err))
		return;
	if (!strcmp(row->shown_expect, SECRET_MASK))
		error_set(&err, ERR_FILE, _("the point cannot have this value"));
	point_list_blame(list, row, "expect", row->shown_expect, &err);
}

static void vet_calibration(struct point_list *list, const struct list_row *row)
{
	struct error err;

	if (row->expect.type != EXPECT_CALIBRATE || (!row->sequence && !*row->action))
		return;
	error_set(&err, ERR_FILE, _("a calibration has no action, and is no step of a sequence"));
	point_list_blame(list, row, "expect", row->shown_expect, &err);
}

bool point_list_bind(struct point_list *list, struct site *site, struct error *err)
{
	struct map devices = { 0 };

	LIST_EACH (&list->rows, struct list_row, row)
		bind_row(list, row, site, &devices);
	map_free(&devices);
	find_sequences(list);
	LIST_EACH (&list->rows, struct list_row, row)
		vet_calibration(list, row);
	if (!point_list_is_sound(list, err))
		return false;
	identify_all(list);
	return true;
}
