/* Turns a maker's rows into points: their names, scales, units, words and access. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/registers/private.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	LONGEST_NAME = LIMIT_NAME - 32, /* which leaves room to tell twins apart */
	LONGEST_UNIT = 40,
};

struct draft {
	const struct map_row *row;
	struct register_point point;
	struct word *flags; /* the names of its bits */
	bool has_twin;
};

static bool is_spare(const char *name)
{
	return map_among(name, "reserved|reserve|spare|unused|notused|保留|预留|备用") != UNSTATED;
}

static const char *first_text(const struct map_row *row, enum map_column from)
{
	for (enum map_column column = from; column <= MAP_DESCRIPTION; column++)
		if (!map_is_blank(row->cells[column]))
			return row->cells[column];
	return "";
}

/* On one line, with single spaces, and with none of the characters in `banned`. */
static char *tidy(const char *text, const char *banned)
{
	struct buffer out = { 0 };
	char cut[LONGEST_NAME];

	for (; *text; text++)
		if ((unsigned char)*text > ' ' && !strchr(banned, *text))
			buffer_add_byte(&out, *text);
		else if (out.length && out.data[out.length - 1] != ' ')
			buffer_add_byte(&out, ' ');
	text_copy(cut, sizeof cut, buffer_text(&out));
	buffer_free(&out);
	return xstrdup(text_trim(cut));
}

static void read_names(struct draft *draft)
{
	struct register_point *point = &draft->point;
	const char *name = first_text(draft->row, MAP_NAME);
	const char *label = first_text(draft->row, MAP_LABEL);

	point->name = *name ? tidy(name, "#=")
			    : xformat("%s_%d", register_tables[point->place.table].word,
				      point->place.address);
	point->label = label != name ? tidy(label, "") : NULL;
}

static bool read_factors(const struct map_reading *reading, const struct map_row *row,
			 double *scale, struct error *err)
{
	int decimals = 0;

	*scale = 1;
	for (enum map_column column = MAP_MULTIPLIER; column <= MAP_FACTOR; column++) {
		bool divides = column == MAP_DIVISOR || (column == MAP_FACTOR && reading->divides);
		double factor;
		bool stated;

		if (map_is_blank(row->cells[column]))
			continue;
		if (!map_factor(row->cells[column], &factor, &stated, err))
			return false;
		*scale *= divides && !stated ? 1 / factor : factor;
	}
	if (!map_is_blank(row->cells[MAP_DECIMALS]) &&
	    (!map_count(row->cells[MAP_DECIMALS], &decimals) || decimals > 15))
		return fail(err, ERR_FILE, _("\"%s\" cannot be a scale"), row->cells[MAP_DECIMALS]);
	return true;
}

/* A scale that is stated twice applies once. */
static bool agree(double *scale, double other, struct error *err)
{
	if (other != 1 && *scale != 1 && fabs(other / *scale - 1) > 1e-9)
		return fail(err, ERR_FILE, _("it states two scales, %.10g and %.10g"), *scale,
			    other);
	*scale = *scale != 1 ? *scale : other;
	return true;
}

static bool read_scale(const struct map_reading *reading, struct draft *draft, double of_unit,
		       struct error *err)
{
	struct register_point *point = &draft->point;
	const struct map_row *row = draft->row;
	bool is_float = point->place.type == REGISTER_F32 || point->place.type == REGISTER_F64;
	int decimals;

	if (point->place.type == REGISTER_TEXT || point->place.type == REGISTER_BIT ||
	    register_table_has_bits(point->place.table))
		return true;
	if (!read_factors(reading, row, &point->scale, err) || !agree(&point->scale, of_unit, err))
		return false;
	/* A float's decimals only say how it is shown. */
	if (!is_float && map_count(row->cells[MAP_DECIMALS], &decimals) &&
	    !agree(&point->scale, 1 / pow(10, decimals), err))
		return false;
	point->scale = point->scale == 1 ? 0 : point->scale;
	return map_is_blank(row->cells[MAP_OFFSET]) ||
	       map_number(row->cells[MAP_OFFSET], &point->offset, err);
}

/* Returns the column that has them, or MAP_COLUMNS. */
static enum map_column read_words(struct draft *draft)
{
	static const enum map_column columns[] = { MAP_UNIT, MAP_WORDS, MAP_DESCRIPTION,
						   MAP_REMARK };

	for (size_t i = 0; i < COUNT(columns); i++) {
		bool of_bits, in_prose = columns[i] == MAP_DESCRIPTION || columns[i] == MAP_REMARK;
		struct word *words = map_words(draft->row->cells[columns[i]], &of_bits);

		/* Prose about a quantity may begin with one special value, such as "0: off". */
		if (words && in_prose &&
		    (!words[1].word || !map_is_blank(draft->row->cells[MAP_UNIT]))) {
			register_words_free(words);
		} else if (words) {
			*(of_bits ? &draft->flags : &draft->point.words) = words;
			return columns[i];
		}
	}
	return MAP_COLUMNS;
}

static bool read_access(struct draft *draft, bool writes, struct error *err)
{
	static const char *const names[] = {
		[ACCESS_READ] = "r|ro|read|readonly|no|n|false|0|只读|读|否",
		[ACCESS_READ_WRITE] = "rw|wr|readwrite|yes|y|true|1|读写|可读写|可读可写|是",
		[ACCESS_WRITE] = "w|wo|write|writeonly|只写|写",
	};
	const char *text = draft->row->cells[MAP_ACCESS];

	draft->point.access = writes ? ACCESS_READ_WRITE : ACCESS_UNSTATED;
	for (enum register_access access = ACCESS_READ; access < COUNT(names); access++) {
		if (map_among(text, names[access]) == UNSTATED)
			continue;
		draft->point.access = access;
		return true;
	}
	return map_is_blank(text) ||
	       fail(err, ERR_FILE, _("the access \"%s\" is not clear; write R, RW or W"), text);
}

static bool read_switch(const char *text, bool *on, struct error *err)
{
	return map_is_blank(text) || text_to_bool(text, on) ||
	       fail(err, ERR_FILE, _("\"%s\" is neither yes nor no"), text);
}

static bool read_draft(struct map_reading *reading, struct draft *draft, struct error *err)
{
	struct register_point *point = &draft->point;
	char *const *cells = draft->row->cells;
	bool writes, inverted = false;
	double of_unit = 1;

	if (!*first_text(draft->row, MAP_NAME) && !*cells[MAP_TYPE] && !*cells[MAP_UNIT])
		return fail(err, ERR_FILE, _("it has no name, type or unit"));
	if (!map_place(reading, draft->row, &point->place, &writes, err))
		return false;
	read_names(draft);
	if (read_words(draft) != MAP_UNIT && !map_is_blank(cells[MAP_UNIT]) &&
	    strlen(cells[MAP_UNIT]) <= LONGEST_UNIT)
		point->unit = tidy(map_unit(cells[MAP_UNIT], &of_unit), "");
	if (!map_is_blank(cells[MAP_SLAVE]) &&
	    (!map_count(cells[MAP_SLAVE], &point->slave) || point->slave > 255))
		return fail(err, ERR_FILE, _("the slave must be 0..255, not \"%s\""),
			    cells[MAP_SLAVE]);
	return read_scale(reading, draft, of_unit, err) && read_access(draft, writes, err) &&
	       read_switch(cells[MAP_SETTING], &point->setting, err) &&
	       read_switch(cells[MAP_INVERTED], &inverted, err) &&
	       (!inverted || fail(err, ERR_FILE, _("an inverted value cannot be read")));
}

static void draft_free(void *item)
{
	struct draft *draft = item;

	free(draft->point.name);
	free(draft->point.label);
	free(draft->point.unit);
	register_words_free(draft->point.words);
	register_words_free(draft->flags);
	free(draft);
}

static int by_name(const void *a, const void *b)
{
	const struct register_point *first = &(*(struct draft *const *)a)->point;
	const struct register_point *second = &(*(struct draft *const *)b)->point;
	int order = strcmp(first->name, second->name);

	return order ? order : first->slave - second->slave;
}

/* None of those that share a name keeps it, so that a write by that name cannot hit the wrong one.
 */
static void mark_twins(const struct list *drafts)
{
	struct list sorted = { 0 };
	struct draft *before = NULL;
	bool for_any = false;

	LIST_EACH (drafts, struct draft, draft)
		list_add(&sorted, draft);
	list_sort(&sorted, by_name);
	LIST_EACH (&sorted, struct draft, draft) {
		if (!before || strcmp(before->point.name, draft->point.name))
			for_any = !draft->point.slave;
		else if (for_any || before->point.slave == draft->point.slave)
			before->has_twin = draft->has_twin = true;
		before = draft;
	}
	list_free(&sorted, NULL);
}

static void rename_twin(struct register_point *point)
{
	const struct register_place *place = &point->place;
	struct buffer name = { 0 };

	buffer_printf(&name, "%s_%s%d", point->name,
		      place->table ? register_tables[place->table].word : "", place->address);
	if (register_bits(place))
		buffer_printf(&name, ".b%d", place->bit);
	free(point->name);
	point->name = buffer_take(&name);
}

/* Each named bit is a point too, which only shows: it is written through the whole. */
static void add_flags(struct map_reading *reading, const struct draft *draft)
{
	const struct register_place *whole = &draft->point.place;
	int bits = whole->type == REGISTER_U16 ? 16 : register_bits(whole);
	struct error why;

	for (const struct word *flag = draft->flags; flag && flag->word; flag++) {
		struct register_point point = { .label = (char *)flag->word,
						.place = *whole,
						.access = ACCESS_READ,
						.slave = draft->point.slave };

		if (is_spare(flag->word) || draft->point.access == ACCESS_WRITE)
			continue;
		if (flag->number < 0 || flag->number >= bits ||
		    register_table_has_bits(whole->table)) {
			map_note(reading, draft->row, _("bit %d gets no point of its own"),
				 flag->number);
			continue;
		}
		point.name = xformat("%s.b%d", draft->point.name, flag->number);
		point.place.type = REGISTER_BIT;
		point.place.bit += flag->number;
		if (!register_map_add(reading->map, &point, &why))
			map_note(reading, draft->row, "%s", why.text);
		free(point.name);
	}
}

/* Whether it only adds up the addresses above it, as a spreadsheet's row of totals does. */
static bool is_totals(const struct map_reading *reading, const struct map_row *row)
{
	int64_t sum = 0;
	int count = 0;

	if (map_among(first_text(row, MAP_NAME), "total|sum|合计|总计") == UNSTATED)
		return false;
	LIST_EACH (&reading->rows, const struct map_row, above)
		if (above->heads == row->heads && above->number < row->number && ++count)
			sum += above->address.first;
	return count > 2 && sum == row->address.first && !*row->cells[MAP_TYPE];
}

static void leave_out(struct map_reading *reading, const struct map_row *row, const char *why)
{
	char *name = tidy(first_text(row, MAP_NAME), "");

	map_note(reading, row, _("%s is left out: %s"), *name ? name : row->cells[MAP_ADDRESS],
		 why);
	free(name);
}

void map_add_points(struct map_reading *reading)
{
	struct list drafts = { 0 };
	const char *twin = NULL;
	struct error why;
	int twins = 0;

	LIST_EACH (&reading->rows, const struct map_row, row) {
		if (is_spare(first_text(row, MAP_NAME)))
			continue;
		if (is_totals(reading, row)) {
			leave_out(reading, row, _("it looks like a row of totals"));
			continue;
		}
		struct draft *draft = xcalloc(1, sizeof *draft);

		draft->row = row;
		if (read_draft(reading, draft, &why)) {
			list_add(&drafts, draft);
		} else {
			leave_out(reading, row, why.text);
			draft_free(draft);
		}
	}
	mark_twins(&drafts);
	LIST_EACH (&drafts, struct draft, draft) {
		if (draft->has_twin)
			rename_twin(&draft->point);
		if (draft->has_twin && !twins++)
			twin = draft->point.name;
		if (register_map_add(reading->map, &draft->point, &why))
			add_flags(reading, draft);
		else
			leave_out(reading, draft->row, why.text);
	}
	if (twin)
		map_note(reading, NULL,
			 _("%d rows share names, so each has its address added, as in %s"), twins,
			 twin);
	list_free(&drafts, draft_free);
}
