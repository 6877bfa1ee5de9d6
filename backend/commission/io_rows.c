/* What each signal of a client's I/O list should be tested for. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/commission/expect.h"
#include "backend/commission/io_list.h"
#include "backend/util/text.h"

static const char *const spare_words[] = { "备用",     "预留",	   "空",     "spare",
					   "reserved", "not used", "unused", NULL };
static const char *const contact_words[] = {
	"常闭",		 "常开", "nc", "no", "n.c.", "n.o.", "n/c", "n/o", "normally closed",
	"normally open", NULL
};

char *io_cell(const struct io_list *list, const struct sheet_row *row, enum io_role role)
{
	char *text = text_narrow(sheet_text(row, list->columns[role]));

	for (char *at = text; (at = strpbrk(at, "\n\t"));)
		*at = ' ';
	if (!text[strspn(text, "-/")] || !strcmp(text, "—"))
		*text = '\0';
	return text;
}

cJSON *io_pairs(const char *flag, const char *text, struct error *err)
{
	char *copy = text_narrow(text ? text : "");
	char *rest = copy;
	cJSON *pairs = cJSON_CreateObject();

	for (char *pair; pairs && (pair = strsep(&rest, ","));) {
		char *key = strsep(&pair, "=");

		if (pair) {
			cJSON_AddStringToObject(pairs, text_trim(key), text_trim(pair));
		} else if (*text_trim(key)) {
			error_set(err, ERR_USAGE,
				  _("--%s takes pairs such as a=b,c=d, and \"%s\" has no ="), flag,
				  key);
			cJSON_Delete(pairs);
			pairs = NULL;
		}
	}
	free(copy);
	return pairs;
}

int io_ask(struct io_list *list, char *question, struct list *choices)
{
	int answer = -1;

	if (list->client && !list->cancelled && choices->count > 1) {
		answer = client_choose(list->client, question, choices);
		list->cancelled = answer < 0;
	}
	free(question);
	list_free(choices, free);
	return answer;
}

/* The word alone, or before a number or a bracket: "Spare 2", "常闭(干接点)", "常闭触点". */
static bool says(const char *text, const char *const *words)
{
	for (; *words; words++) {
		size_t length = strlen(*words);

		if (!strncasecmp(text, *words, length) &&
		    (!text[length] || strchr("(0123456789", text[length + (text[length] == ' ')]) ||
		     text_starts(text + length, "触点") || text_starts(text + length, "通道")))
			return true;
	}
	return false;
}

struct cells {
	char *of[IO_ROLES];
};

static struct cells read_cells(const struct io_list *list, const struct sheet_row *row)
{
	struct cells cells;

	for (int role = 0; role < IO_ROLES; role++)
		cells.of[role] = io_cell(list, row, role);
	return cells;
}

static void free_cells(struct cells *cells)
{
	for (int role = 0; role < IO_ROLES; role++)
		free(cells->of[role]);
}

static bool is_spare(const struct io_list *list, const struct cells *cells)
{
	const char *description = cells->of[IO_DESCRIPTION];

	return says(description, spare_words) || says(cells->of[IO_TAG], spare_words) ||
	       (!*description && says(cells->of[IO_REMARK], spare_words)) ||
	       (!*description && !*cells->of[IO_TAG] && list->columns[IO_DESCRIPTION] >= 0);
}

static struct io_group *group_named(struct io_list *list, const char *name)
{
	LIST_EACH (&list->groups, struct io_group, group)
		if (!strcmp(group->theirs, name))
			return group;
	struct io_group *group = xcalloc(1, sizeof *group);

	group->theirs = xstrdup(name);
	group->first_channel = 1;
	list_add(&list->groups, group);
	return group;
}

static bool repeats_header(const struct io_list *list, const struct sheet_row *row)
{
	int column = list->columns[IO_POINT];

	return *sheet_text(row, column) &&
	       !strcmp(sheet_text(row, column), list->headings.items[column]);
}

/* An empty device cell means the one above, as where merged cells were saved as CSV. */
static void gather_signals(struct io_list *list)
{
	char *device = xstrdup(list->columns[IO_DEVICE] < 0 ? "*" : "?");

	for (size_t at = list->first_row; at < list->sheet->rows.count; at++) {
		const struct sheet_row *row = list->sheet->rows.items[at];
		struct cells cells = read_cells(list, row);
		bool is_signal =
			*cells.of[IO_POINT] || (*cells.of[IO_TAG] && *cells.of[IO_DESCRIPTION]);

		if (is_signal && *cells.of[IO_DEVICE] && !repeats_header(list, row))
			xreplace(&device, cells.of[IO_DEVICE]);
		if (sheet_is_banner(list->sheet, row) || repeats_header(list, row)) {
			/* It only divides the list. */
		} else if (!is_signal) {
			if (*cells.of[IO_DESCRIPTION] || *cells.of[IO_TAG])
				list_add(&list->notes,
					 xformat(_("Row %d names no point, and is left out."),
						 row->number));
		} else if (is_spare(list, &cells)) {
			list->spares++;
		} else {
			struct io_signal *signal = xcalloc(1, sizeof *signal);

			*signal = (struct io_signal){ row, group_named(list, device) };
			list_add(&signal->group->signals, signal);
			list_add(&list->signals, signal);
		}
		free_cells(&cells);
	}
	free(device);
}

/* One signal, on its way to becoming rows. */
struct draft {
	struct io_list *list;
	const struct io_signal *signal;
	struct cells cells;
	char *point;
	const struct point_def *def; /* may be NULL */
	int made;
};

static void doubt(struct draft *draft, const char *format, const char *cell)
{
	char *text = xformat(format, cell);

	list_add(&draft->list->doubts, xformat(_("Row %d: %s"), draft->signal->row->number, text));
	free(text);
}

/* These keep the client's own spelling. */
static void add_own(cJSON *row, const char *key, const struct draft *draft, enum io_role role)
{
	char *text = xstrdup(sheet_text(draft->signal->row, draft->list->columns[role]));

	for (char *at = text; (at = strchr(at, '\n'));)
		*at = ' ';
	if (draft->list->columns[role] >= 0)
		cJSON_AddStringToObject(row, key, text_trim(text));
	free(text);
}

static void add_row(struct draft *draft, const char *expect, const char *action)
{
	const struct io_list *list = draft->list;
	const struct io_group *group = draft->signal->group;
	cJSON *row = cJSON_CreateObject();

	cJSON_AddStringToObject(row, "device", group->ours ? group->ours : group->theirs);
	cJSON_AddStringToObject(row, "point", draft->point);
	cJSON_AddStringToObject(row, "expect", expect);
	add_own(row, "description", draft, IO_DESCRIPTION);
	cJSON_AddStringToObject(row, "action", action);
	add_own(row, "tag", draft, IO_TAG);
	add_own(row, "terminal", draft, IO_TERMINAL);
	add_own(row, "remark", draft, IO_REMARK);
	json_printf(row, "source", "%s#%s!%d", list->name, list->sheet->name,
		    draft->signal->row->number);
	cJSON_AddItemToArray(list->rows, row);
	draft->made++;
}

/* Without a device, a channel is named as the kinds that have channels name theirs. */
static void find_point(struct draft *draft)
{
	struct device *device = draft->signal->group->device;
	const char *cell = draft->cells.of[IO_POINT];

	draft->point = device ? io_point(draft->list, draft->signal, device->defs) : NULL;
	REGISTRY_EACH (drivers, struct driver, driver) {
		for (const struct kind *const *kind = (*driver)->kinds;
		     !device && !draft->point && *kind; kind++) {
			draft->point = io_point(draft->list, draft->signal, (*kind)->points);
			draft->def = draft->point ? kind_point(*kind, draft->point) : NULL;
		}
	}
	if (!draft->point)
		draft->point = xstrdup(cell);
	if (device)
		draft->def = device_point(device, draft->point);
	if (device && *cell && !draft->def && draft->signal->group->first_channel >= 0)
		doubt(draft, _("the device has no point \"%s\"; correct it in the point list."),
		      cell);
}

/* Their unit is written only where the device does not count in it, so that `check` can object. */
static const char *foreign_unit(const struct draft *draft)
{
	const char *unit = draft->cells.of[IO_UNIT];

	return draft->def && draft->def->unit && strcmp(draft->def->unit, unit) ? unit : "";
}

/* Free it with expect_free() whatever the result. */
static bool read_range(struct draft *draft, struct expect *range)
{
	char *const *cell = draft->cells.of;
	char *text = *cell[IO_LOW] || *cell[IO_HIGH]
			     ? xformat("%s..%s", cell[IO_LOW], cell[IO_HIGH])
			     : xstrdup(cell[IO_RANGE]);
	bool good = expect_parse(range, text, NULL) && range->type == EXPECT_RANGE &&
		    range->low.number < range->high.number &&
		    isfinite(range->high.number - range->low.number);

	if (!good && *text)
		doubt(draft, _("the range \"%s\" cannot be read, and is not tested."), text);
	free(text);
	return good;
}

/* In % of full scale, or 0 if it is not clear. A class such as 0.5级 is that too. */
static double read_accuracy(struct draft *draft, double span, const char *unit)
{
	static const char *const of_scale[] = { "%",	  "%FS",     "% FS", "%F.S", "%F.S.",
						"% F.S.", "%满量程", "级",   NULL };
	const char *cell = draft->cells.of[IO_ACCURACY];
	const char *digits = cell + strcspn(cell, "0123456789.");
	char *rest;
	double number = strtod(digits, &rest);
	struct list choices = { 0 };

	rest += strspn(rest, " ");
	for (const char *const *word = of_scale; *word; word++)
		if (!strcasecmp(rest, *word))
			return number;
	if (*unit && !strcmp(rest, unit))
		return 100 * number / span;
	if (*rest || number <= 0)
		return 0;
	double readings[] = { number, 100 * number, 100 * number / span };

	list_add(&choices, xformat("±%g%%FS", readings[0]));
	list_add(&choices, xformat("±%g%%FS", readings[1]));
	list_add(&choices, xformat("±%g %s", number, unit));
	int answer = io_ask(draft->list,
			    xformat(_("What does the accuracy \"%s\" in row %d mean?"), cell,
				    draft->signal->row->number),
			    &choices);

	return answer < 0 ? 0 : readings[answer];
}

static void add_range(struct draft *draft)
{
	const char *accuracy = draft->cells.of[IO_ACCURACY];
	struct expect range;

	if (read_range(draft, &range)) {
		const char *own = range.high.unit;
		double percent =
			*accuracy ? read_accuracy(draft, range.high.number - range.low.number,
						  *own ? own : draft->cells.of[IO_UNIT])
				  : 0;
		char *ends = xformat("%.10g..%.10g%s", range.low.number, range.high.number,
				     *own ? own : foreign_unit(draft));
		char *calibration = xformat("calibrate %s ±%.4g%%FS", ends, percent);

		if (*accuracy && percent <= 0)
			doubt(draft,
			      _("the accuracy \"%s\" is not clearly of full scale, so no calibration was made."),
			      accuracy);
		if (percent > 0 || !draft->made)
			add_row(draft, percent > 0 ? calibration : ends, "");
		free(ends);
		free(calibration);
	}
	expect_free(&range);
}

/* What a contact reads at rest depends on the wiring, so it is only tested to change. */
static void add_normal(struct draft *draft)
{
	const char *cell = draft->cells.of[IO_NORMAL];
	struct expect expect;

	if (says(cell, contact_words)) {
		add_row(draft, "change", "");
		return;
	}
	if (expect_parse(&expect, cell, NULL) && expect_suits(&expect, draft->def, NULL)) {
		bool bare = expect.type != EXPECT_WORD && !*expect.low.unit && !*expect.high.unit &&
			    !strchr(cell, '%');
		char *text = xformat("%s%s", cell, bare ? foreign_unit(draft) : "");

		add_row(draft, text, "");
		free(text);
	} else if (*cell) {
		doubt(draft, _("the normal value \"%s\" cannot be read, and is not tested."), cell);
	}
	expect_free(&expect);
}

/* An output is also driven to the state that it does not rest in. */
static void add_drive(struct draft *draft)
{
	const unsigned flags = POINT_OUTPUT | POINT_WRITABLE;
	const char *normal = draft->cells.of[IO_NORMAL];
	struct value rest;

	if (!draft->def || draft->def->spec.type != SPEC_BOOL ||
	    (draft->def->flags & flags) != flags)
		return;
	bool rests_on = !says(normal, contact_words) &&
			spec_parse(&draft->def->spec, "", normal, &rest, NULL) && rest.number;

	add_row(draft, rests_on ? "off" : "on", rests_on ? "off" : "on");
}

static void add_rows(struct io_list *list, const struct io_signal *signal)
{
	struct draft draft = { list, signal, read_cells(list, signal->row) };

	find_point(&draft);
	if (*draft.point) {
		add_normal(&draft);
		add_range(&draft);
		add_drive(&draft);
	}
	if (!draft.made)
		add_row(&draft, *draft.point ? "change" : "manual", "");
	free(draft.point);
	free_cells(&draft.cells);
}

bool io_list_convert(struct io_list *list, struct error *err)
{
	list->rows = cJSON_CreateArray();
	if (!io_find_columns(list, err))
		return false;
	gather_signals(list);
	if (!list->signals.count)
		return fail(err, ERR_FILE, _("no row below the header names a signal"));
	if (!io_find_devices(list, err))
		return false;
	LIST_EACH (&list->signals, struct io_signal, signal)
		add_rows(list, signal);
	return !list->cancelled;
}

static void group_free(void *item)
{
	struct io_group *group = item;

	list_free(&group->signals, NULL);
	free(group->theirs);
	free(group->ours);
	free(group);
}

void io_list_free(struct io_list *list)
{
	list_free(&list->headings, free);
	list_free(&list->signals, free);
	list_free(&list->groups, group_free);
	list_free(&list->notes, free);
	list_free(&list->doubts, free);
	cJSON_Delete(list->rows);
}
