#include "backend/registers/place.h"

#include <errno.h>
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/text.h"

/* From here on a double, as it is printed, may lose a digit. */
#define LONG_INTEGER 1e15

const struct word register_tables[] = {
	{ REGISTERS_HOLDING, "hr", N_("holding registers") },
	{ REGISTERS_INPUT, "ir", N_("input registers") },
	{ REGISTERS_COILS, "coil", N_("coils") },
	{ REGISTERS_DISCRETE, "di", N_("discrete inputs") },
	{ 0 },
};

const struct word register_orders[] = {
	{ ORDER_ABCD, "abcd" },
	{ ORDER_CDAB, "cdab" },
	{ ORDER_BADC, "badc" },
	{ ORDER_DCBA, "dcba" },
	{ 0 },
};

/* The first letter of a field's type, by enum register_sign. */
static const char signs[] = "uim";

static const struct {
	const char *name;
	int width;
	bool is_integer, is_signed;
} types[] = {
	[REGISTER_U16] = { "u16", 1, true }, [REGISTER_I16] = { "i16", 1, true, true },
	[REGISTER_U32] = { "u32", 2, true }, [REGISTER_I32] = { "i32", 2, true, true },
	[REGISTER_U64] = { "u64", 4, true }, [REGISTER_I64] = { "i64", 4, true, true },
	[REGISTER_F32] = { "f32", 2 },	     [REGISTER_F64] = { "f64", 4 },
	[REGISTER_BIT] = { "bit", 1 },	     [REGISTER_TEXT] = { "text", 0 },
	[REGISTER_FIELD] = { "", 1, true },
};

bool register_table_has_bits(enum register_table table)
{
	return table == REGISTERS_COILS || table == REGISTERS_DISCRETE;
}

bool register_table_is_writable(enum register_table table)
{
	return table == REGISTERS_HOLDING || table == REGISTERS_COILS;
}

int register_manual_number(enum register_table table, int address)
{
	static const int leading[REGISTER_TABLES] = { 4, 3, 0, 1 };

	return leading[table] * (address < 9999 ? 10000 : 100000) + address + 1;
}

int register_width(const struct register_place *place)
{
	return place->type == REGISTER_TEXT ? place->length : types[place->type].width;
}

int register_bits(const struct register_place *place)
{
	return place->type == REGISTER_FIELD ? place->length : place->type == REGISTER_BIT;
}

void register_settle(struct register_place *place, enum register_order order)
{
	if (!place->order && types[place->type].width > 1)
		place->order = order;
}

/* Only the plain spelling, so that one place has one name. */
static bool read_count(const char *text, int least, int most, int *count)
{
	size_t digits = strspn(text, "0123456789");

	if (!digits || digits > 5 || text[digits] || (digits > 1 && *text == '0'))
		return false;
	*count = (int)strtol(text, NULL, 10);
	return *count >= least && *count <= most;
}

static bool read_field(struct register_place *place, const char *text, const char *at)
{
	const char *sign = strchr(signs, *text);
	char *bits = xstrndup(text + 1, sign ? at - text - 1 : 0);
	bool good = sign && read_count(bits, 2, 16, &place->length) &&
		    read_count(at + 2, 0, 16 - place->length, &place->bit);

	free(bits);
	place->type = REGISTER_FIELD;
	place->sign = good ? sign - signs : SIGN_NONE;
	return good;
}

bool register_type_parse(struct register_place *place, const char *text)
{
	if (strstr(text, "at"))
		return read_field(place, text, strstr(text, "at"));
	for (enum register_type type = 0; type < REGISTER_FIELD; type++) {
		if (!text_starts(text, types[type].name))
			continue;
		text += strlen(types[type].name);
		place->type = type;
		if (type == REGISTER_BIT)
			return read_count(text, 0, 15, &place->bit);
		if (type == REGISTER_TEXT)
			return read_count(text, 1, REGISTER_WIDEST, &place->length);
		return !*text;
	}
	return false;
}

void register_type_format(struct buffer *out, const struct register_place *place)
{
	buffer_add_text(out, types[place->type].name);
	if (place->type == REGISTER_FIELD)
		buffer_printf(out, "%c%dat%d", signs[place->sign], place->length, place->bit);
	if (place->type == REGISTER_BIT || place->type == REGISTER_TEXT)
		buffer_printf(out, "%d", place->type == REGISTER_BIT ? place->bit : place->length);
}

bool register_name_parse(struct register_place *place, const char *name)
{
	char copy[32];
	char *rest = text_copy(copy, sizeof copy, name);
	const struct word *table = word_by_text(register_tables, strsep(&rest, "."));
	const char *address = strsep(&rest, ":");
	const char *type = strsep(&rest, ":");
	const struct word *order = rest ? word_by_text(register_orders, rest) : NULL;

	if (!table || !address || (rest && !order) || strcmp(copy, table->word))
		return false;
	*place = (struct register_place){ .table = table->number,
					  .order = order ? order->number : ORDER_UNSTATED };
	if (type && (register_table_has_bits(place->table) || !register_type_parse(place, type)))
		return false;
	return read_count(address, 0, REGISTER_ADDRESSES - register_width(place), &place->address);
}

void register_name_format(struct buffer *out, const struct register_place *place)
{
	buffer_printf(out, "%s.%d", register_tables[place->table].word, place->address);
	if (place->type == REGISTER_U16 && !place->order)
		return;
	buffer_add_byte(out, ':');
	register_type_format(out, place);
	if (place->order)
		buffer_printf(out, ":%s", word_by_number(register_orders, (int)place->order)->word);
}

/* From the wire's order to abcd, or back: each order is its own inverse. Text keeps its words. */
static void reorder(const struct register_place *place, const uint16_t *from, uint16_t *to)
{
	int width = register_width(place);
	bool bytes = place->order == ORDER_BADC || place->order == ORDER_DCBA;
	bool words = (place->order == ORDER_CDAB || place->order == ORDER_DCBA) &&
		     place->type != REGISTER_TEXT;

	for (int i = 0; i < width; i++) {
		uint16_t word = from[words ? width - 1 - i : i];

		to[i] = bytes ? (uint16_t)(word << 8 | word >> 8) : word;
	}
}

static struct value decode_text(const uint16_t *words, int width, struct register_text *room)
{
	struct buffer bytes = { 0 }, shown = { 0 };

	for (int i = 0; i < 2 * width; i++)
		buffer_add_byte(&bytes, i % 2 ? words[i / 2] & 0xFF : words[i / 2] >> 8);
	size_t length = strlen(buffer_text(&bytes));

	while (length && buffer_text(&bytes)[length - 1] == ' ')
		length--;
	text_escape(&shown, buffer_text(&bytes), length);
	text_copy(room->text, sizeof room->text, buffer_text(&shown));
	buffer_free(&bytes);
	buffer_free(&shown);
	return value_text(room->text);
}

static struct value decode_float(uint32_t bits)
{
	char text[32];
	float number;

	memcpy(&number, &bits, sizeof number);
	for (int digits = 1; digits <= FLT_DECIMAL_DIG; digits++) {
		snprintf(text, sizeof text, "%.*g", digits, number);
		if (strtof(text, NULL) == number && (float)strtod(text, NULL) == number)
			break;
	}
	return value_number(strtod(text, NULL));
}

static struct value decode_integer(const struct register_place *place, uint64_t bits,
				   struct register_text *room)
{
	uint64_t sign = UINT64_C(1) << (16 * MAX(types[place->type].width, 1) - 1);
	bool negative = types[place->type].is_signed && bits & sign;
	uint64_t size = negative ? sign - (bits - sign) : bits;

	if ((double)size < LONG_INTEGER)
		return value_number(negative ? -(double)size : (double)size);
	snprintf(room->text, sizeof room->text, "%s%" PRIu64, negative ? "-" : "", size);
	return value_text(room->text);
}

static struct value decode_field(const struct register_place *place, int word)
{
	int top = 1 << (place->length - 1);
	int bits = word >> place->bit & (2 * top - 1);

	if (!place->sign || bits < top)
		return value_number(bits);
	return value_number(place->sign == SIGN_MAGNITUDE ? top - bits : bits - 2 * top);
}

static bool encode_field(const struct register_place *place, const struct value *value,
			 uint16_t *word)
{
	unsigned top = 1U << (place->length - 1), mask = 2 * top - 1;
	double least, most;

	register_range(place, &least, &most);
	if (value->type == VALUE_TEXT || value->number != floor(value->number) ||
	    value->number < least || value->number > most)
		return false;
	int number = (int)value->number;
	unsigned bits = number < 0 && place->sign == SIGN_MAGNITUDE ? top | (unsigned)-number
								    : (unsigned)number & mask;

	*word = (*word & ~(mask << place->bit)) | bits << place->bit;
	return true;
}

struct value register_decode(const struct register_place *place, const uint16_t *words,
			     struct register_text *room)
{
	uint16_t plain[REGISTER_WIDEST];
	uint64_t bits = 0;
	double number;

	if (register_table_has_bits(place->table))
		return value_bool(*words);
	reorder(place, words, plain);
	if (place->type == REGISTER_TEXT)
		return decode_text(plain, place->length, room);
	for (int i = 0; i < register_width(place); i++)
		bits = bits << 16 | plain[i];
	if (place->type == REGISTER_BIT)
		return value_bool(bits >> place->bit & 1);
	if (place->type == REGISTER_FIELD)
		return decode_field(place, (int)bits);
	if (place->type == REGISTER_F32)
		return decode_float((uint32_t)bits);
	if (place->type != REGISTER_F64)
		return decode_integer(place, bits, room);
	memcpy(&number, &bits, sizeof number);
	struct value value = value_number(number);

	value.exact = true;
	return value;
}

bool register_range(const struct register_place *place, double *least, double *most)
{
	bool is_field = place->type == REGISTER_FIELD;
	double span = ldexp(1, is_field ? place->length : 16 * types[place->type].width);

	*least = types[place->type].is_signed || (is_field && place->sign) ? -span / 2 : 0;
	*most = *least + span - 1;
	*least += is_field && place->sign == SIGN_MAGNITUDE;
	return types[place->type].is_integer && !register_table_has_bits(place->table);
}

static bool encode_integer(const struct register_place *place, const struct value *value,
			   uint64_t *bits)
{
	char digits[32];
	char *end;

	if (value->type != VALUE_TEXT &&
	    (value->number != floor(value->number) || fabs(value->number) >= LONG_INTEGER))
		return false;
	snprintf(digits, sizeof digits, "%.0f", value->number);
	const char *text = value->type == VALUE_TEXT ? value->text : digits;
	bool negative = *text == '-';
	uint64_t most = UINT64_MAX >> (64 - 16 * MAX(types[place->type].width, 1));

	text += negative;
	errno = 0;
	uint64_t size = strtoull(text, &end, text_starts(text, "0x") ? 16 : 10);

	if (types[place->type].is_signed)
		most = most / 2 + negative;
	else if (negative)
		most = 0;
	*bits = negative ? 0 - size : size;
	return *text >= '0' && *text <= '9' && !*end && !errno && size <= most;
}

static bool encode_number(const struct register_place *place, const struct value *value,
			  uint64_t *bits)
{
	if (types[place->type].is_integer)
		return encode_integer(place, value, bits);
	if (value->type != VALUE_NUMBER)
		return false;
	if (place->type == REGISTER_F64) {
		memcpy(bits, &value->number, sizeof *bits);
		return true;
	}
	/* The shortest text of the greatest float lies a little above it. */
	if (fabs(value->number) >= 0x1.ffffffp127)
		return false;
	float number = (float)value->number;
	uint32_t half;

	memcpy(&half, &number, sizeof half);
	*bits = half;
	return true;
}

bool register_encode(const struct register_place *place, const struct value *value, uint16_t *words)
{
	uint16_t plain[REGISTER_WIDEST] = { 0 };
	int width = register_width(place);
	uint64_t bits;

	if (register_table_has_bits(place->table)) {
		plain[0] = value->number != 0;
	} else if (place->type == REGISTER_BIT) {
		reorder(place, words, plain);
		plain[0] = (plain[0] & ~(1U << place->bit)) | (value->number != 0) << place->bit;
	} else if (place->type == REGISTER_FIELD) {
		reorder(place, words, plain);
		if (!encode_field(place, value, plain))
			return false;
	} else if (place->type == REGISTER_TEXT) {
		if (value->type != VALUE_TEXT || strlen(value->text) > 2 * (size_t)width)
			return false;
		for (int i = 0; value->text[i]; i++)
			plain[i / 2] |= (uint8_t)value->text[i] << (i % 2 ? 0 : 8);
	} else if (encode_number(place, value, &bits)) {
		for (int i = width; i-- > 0; bits >>= 16)
			plain[i] = bits & 0xFFFF;
	} else {
		return false;
	}
	reorder(place, plain, words);
	return true;
}
