/* Where a map could mean two things: an option settles it, or the user does, or it is refused. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/registers/private.h"
#include "backend/util/text.h"

void map_note(struct map_reading *reading, const struct map_row *row, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);
	char *where = row && *row->sheet ? xformat("%s [%s]", reading->path, row->sheet)
					 : xstrdup(reading->path);

	va_end(args);
	list_add(&reading->map->notes, row ? xformat(_("%s, row %d: %s"), where, row->number, text)
					   : xformat("%s: %s", where, text));
	free(where);
	free(text);
}

static void offer(struct list *readings, const char *option, char *meaning)
{
	list_add(readings, xformat("%s (%s)", option, meaning));
	free(meaning);
}

/* Takes the readings and the question. Returns which was chosen; else -1, with all in the error. */
static int choose(struct map_reading *reading, const struct map_row *row, char *doubt,
		  struct list *readings, struct error *err)
{
	/* Without its folders, so that the question fits a menu's title. */
	const char *slash = strrchr(reading->path, '/');
	char *question =
		xformat(_("%s, row %d: %s"), slash ? slash + 1 : reading->path, row->number, doubt);
	int chosen = client_choose(reading->client, question, readings);
	struct buffer all = { 0 };

	LIST_EACH (readings, const char, each)
		buffer_join(&all, "; ", each);
	if (chosen < 0)
		error_set(err, ERR_USAGE, _("%s. Give one of these options: %s"), question,
			  all.data);
	else
		map_note(reading, NULL, _("read with %s; give that option to skip the question"),
			 (char *)readings->items[chosen]);
	buffer_free(&all);
	list_free(readings, free);
	free(question);
	free(doubt);
	return chosen;
}

static bool heading_has(const struct map_row *row, const char *part)
{
	return strstr(map_key(sheet_text(row->heads, row->address_column)).text, part);
}

static bool is_headed_hex(const struct map_row *row)
{
	return heading_has(row, "hex") || heading_has(row, "十六进制") ||
	       heading_has(row, "16进制");
}

static bool is_plain(const struct map_row *row)
{
	return row->has_address && !row->address.hex && row->address.table == UNSTATED;
}

static void make_hex(struct map_row *row)
{
	row->address.first = row->address.first_hex;
	row->address.last = row->address.last_hex;
	row->address.hex = true;
}

static bool settle_radix(struct map_reading *reading, struct error *err)
{
	const char *given = options_given(reading->options, "radix");
	const struct map_row *sample = NULL;
	struct list readings = { 0 };
	bool hex = given && !strcmp(given, "16"), doubted = false;

	LIST_EACH (&reading->rows, struct map_row, row) {
		if (is_plain(row) && is_headed_hex(row) && !given)
			make_hex(row);
		doubted |= row->has_address && row->address.bare_hex;
		if (!is_plain(row) || row->address.first < 10 || heading_has(row, "dec"))
			continue;
		doubted |= row->address.padded && row->address.digits == 4;
		sample = sample ? sample : row;
	}
	if (!given && doubted && sample) {
		offer(&readings, "radix=10", xformat(_("address %d"), sample->address.first));
		offer(&readings, "radix=16", xformat(_("address %d"), sample->address.first_hex));
		int chosen = choose(reading, sample,
				    xformat(_("%s could be decimal or hexadecimal"),
					    sample->cells[MAP_ADDRESS]),
				    &readings, err);

		if (chosen < 0)
			return false;
		hex = chosen;
	}
	LIST_EACH (&reading->rows, struct map_row, row)
		if (hex && is_plain(row))
			make_hex(row);
	return true;
}

/* Whether it could be a number such as 40001, which its own function code does not rule out. */
static bool looks_modicon(const struct map_row *row)
{
	int table, address;

	return is_plain(row) && row->address.digits >= 5 &&
	       map_modicon(&row->address, &table, &address) &&
	       (map_stated_table(row) == UNSTATED || map_stated_table(row) == table);
}

static char *place_text(int table, int address)
{
	return xformat("%s.%d", register_tables[table].word, address);
}

static bool ask_addressing(struct map_reading *reading, const struct map_row *row,
			   struct error *err)
{
	int table = MAX(map_stated_table(row), 0), address;
	struct list readings = { 0 };

	offer(&readings, "addressing=0", place_text(table, row->address.first));
	offer(&readings, "addressing=1", place_text(table, row->address.first - 1));
	if (looks_modicon(row) && map_modicon(&row->address, &table, &address))
		offer(&readings, "addressing=modicon", place_text(table, address));
	int chosen = choose(reading, row,
			    xformat(_("%s could be a wire address or a register's number"),
				    row->cells[MAP_ADDRESS]),
			    &readings, err);

	reading->addressing = MAX(chosen, 0);
	return chosen >= 0;
}

static bool infer_addressing(struct map_reading *reading, struct error *err)
{
	const struct map_row *lowest = NULL, *numbered = NULL;
	bool from_zero = false;

	LIST_EACH (&reading->rows, const struct map_row, row) {
		if (looks_modicon(row) && row->address.first >= REGISTER_ADDRESSES) {
			reading->addressing = MODICON;
			return true;
		}
		if (!numbered && looks_modicon(row))
			numbered = row;
		if (is_plain(row) && (!lowest || row->address.first < lowest->address.first))
			lowest = row;
		from_zero |=
			row->has_address && row->address.table == UNSTATED && !row->address.first;
	}
	if (!lowest || heading_has(lowest, "wire") || heading_has(lowest, "pdu"))
		return true;
	if (numbered)
		return ask_addressing(reading, numbered, err);
	if (from_zero)
		return true;
	if (lowest->address.first == 1 || heading_has(lowest, "number") ||
	    heading_has(lowest, "registerno") || heading_has(lowest, "号"))
		return ask_addressing(reading, lowest, err);
	map_note(
		reading, NULL,
		_("%d is taken as wire address %d (addressing=0); if the manual counts from 1, it is %d (addressing=1)"),
		lowest->address.first, lowest->address.first, lowest->address.first - 1);
	return true;
}

static bool settle_addressing(struct map_reading *reading, struct error *err)
{
	const char *given = options_given(reading->options, "addressing");

	LIST_EACH (&reading->rows, const struct map_row, row) {
		if (!row->has_address || row->address.table == UNSTATED)
			continue;
		reading->has_prefixes = true;
		reading->prefixed_from_zero |= given ? !strcmp(given, "0") : !row->address.first;
	}
	if (!given)
		return infer_addressing(reading, err);
	reading->addressing = MAX(map_among(given, "0|1|modicon"), 0);
	return true;
}

/* Beside a register's number, "offset" is often its address over again, and no part of the value.
 */
static void drop_address_offsets(struct map_reading *reading)
{
	const struct map_row *first = NULL;
	bool varies = false;
	int offset, gap = 0;

	LIST_EACH (&reading->rows, const struct map_row, row) {
		if (!row->has_address || !map_count(row->cells[MAP_OFFSET], &offset))
			continue;
		if (first && (row->address.first - offset) % 10000 != gap)
			return;
		gap = (row->address.first - offset) % 10000;
		first = first ? first : row;
		varies |= row->address.first != first->address.first;
	}
	if (!varies || gap < 0 || gap > 1)
		return;
	map_note(reading, NULL,
		 _("the offsets follow the addresses, so they are not added to values"));
	LIST_EACH (&reading->rows, struct map_row, row)
		*row->cells[MAP_OFFSET] = '\0';
}

static bool settle_factor(struct map_reading *reading, struct error *err)
{
	const char *given = options_given(reading->options, "factor");
	struct list readings = { 0 };
	double factor;
	bool stated;

	reading->divides = given && !strcmp(given, "divide");
	LIST_EACH (&reading->rows, const struct map_row, row) {
		if (given || !row->has_address ||
		    !map_factor(row->cells[MAP_FACTOR], &factor, &stated, NULL) || stated ||
		    fabs(factor) == 1)
			continue;
		offer(&readings, "factor=multiply", xformat(_("1234 reads %.10g"), 1234 * factor));
		offer(&readings, "factor=divide", xformat(_("1234 reads %.10g"), 1234 / factor));
		int chosen = choose(reading, row,
				    xformat(_("%s %s could multiply or divide"),
					    sheet_text(row->heads, row->factor_column),
					    row->cells[MAP_FACTOR]),
				    &readings, err);

		reading->divides = chosen == 1;
		return chosen >= 0;
	}
	return true;
}

static bool read_types(struct map_reading *reading, struct error *err)
{
	const char *given = options_given(reading->options, "types");
	char *copy = text_narrow(given ? given : "");
	struct map_type type;
	bool good = true;

	for (char *rest = *copy ? copy : NULL; good && rest;) {
		char *meaning = strsep(&rest, ",");
		char *code = strsep(&meaning, ":");

		good = meaning && map_type(meaning, &type);
		list_add(&reading->codes, xstrdup(text_trim(code)));
		list_add(&reading->types, xstrdup(good ? meaning : ""));
	}
	free(copy);
	return good ||
	       fail(err, ERR_USAGE, _("types is written 0x41:i32,0x20:u16, not \"%s\""), given);
}

bool map_settle(struct map_reading *reading, struct error *err)
{
	if (!read_types(reading, err) || !settle_radix(reading, err) ||
	    !settle_addressing(reading, err))
		return false;
	drop_address_offsets(reading);
	return settle_factor(reading, err);
}

static bool is_same_code(const char *a, const char *b)
{
	int first, second;

	return map_count(a, &first) && map_count(b, &second) ? first == second : !strcasecmp(a, b);
}

static const char *ask_type(struct map_reading *reading, const struct map_row *row)
{
	static const char *const types[] = {
		"u16", "i16", "u32", "i32", "f32", "u64", "i64", "f64"
	};
	const char *code = row->cells[MAP_TYPE];
	struct list readings = { 0 };

	for (size_t i = 0; i < COUNT(types); i++)
		list_add(&readings, xformat("types=%s:%s", code, types[i]));
	int chosen = choose(reading, row, xformat(_("which type is the maker's code %s?"), code),
			    &readings, NULL);

	return chosen < 0 ? "" : types[chosen];
}

const char *map_private_type(struct map_reading *reading, const struct map_row *row)
{
	const char *code = row->cells[MAP_TYPE];
	size_t at = 0;
	int number;

	while (at < reading->codes.count && !is_same_code(reading->codes.items[at], code))
		at++;
	if (at == reading->codes.count) {
		if (!map_count(code, &number) || !client_can_choose(reading->client))
			return NULL;
		list_add(&reading->codes, xstrdup(code));
		list_add(&reading->types, xstrdup(ask_type(reading, row)));
	}
	const char *type = reading->types.items[at];

	return *type ? type : NULL;
}
