/* The names that makers give to types. */
#include <stdlib.h>
#include <string.h>

#include "backend/registers/private.h"
#include "backend/util/text.h"

static const struct {
	const char *names;
	const char *type;
	bool elastic, misspelt;
} spellings[] = {
	{ "uint16|uint16t|ushort|word|unsigned16|unsignedint16|unsignedshort|16bit|16bitunsigned|"
	  "16bitflags|bitfield16|bitmap16|enum16|enum|无符号16位|16位无符号|16位无符号整数|无符号16位整数|无符号短整型",
	  "u16" },
	{ "int16|int16t|s16|sint16|short|signed16|signedint16|signedshort|16bitsigned|有符号16位|"
	  "16位有符号|16位有符号整数|有符号16位整数|短整型",
	  "i16" },
	{ "uint32|uint32t|ulong|dword|udint|unsigned32|unsignedint32|unsignedlong|32bit|"
	  "32bitunsigned|32bitflags|bitfield32|bitmap32|enum32|acc32|无符号32位|32位无符号|32位无符号整数|"
	  "无符号32位整数|无符号长整型",
	  "u32" },
	{ "int32|int32t|s32|sint32|long|dint|signed32|signedint32|signedlong|32bitsigned|有符号32位|"
	  "32位有符号|32位有符号整数|有符号32位整数|长整型",
	  "i32" },
	{ "uint64|uint64t|ulint|qword|unsigned64|acc64|无符号64位|64位无符号", "u64" },
	{ "int64|int64t|s64|sint64|lint|signed64|有符号64位|64位有符号", "i64" },
	{ "float|float32|fp32|real|single|ieee754|32bitfloat|浮点|浮点数|浮点型|单精度浮点|单精度浮点数|"
	  "32位浮点|32位浮点数",
	  "f32" },
	{ "double|float64|fp64|lreal|64bitfloat|双精度浮点|双精度浮点数|64位浮点|64位浮点数",
	  "f64" },
	{ "uint|unsigned|unsignedint|无符号整数|无符号整型|无符号", "u16", .elastic = true },
	{ "int|integer|signed|signedint|有符号整数|有符号整型|有符号|整型", "i16",
	  .elastic = true },
	{ "bit|bool|boolean|1bit|布尔|位|开关量", "bit0" },
	{ "byte|u8|uint8|uchar|8bitflags|无符号8位|字节", "u8at0" },
	{ "i8|s8|int8|sint8|有符号8位", "i8at0" },
	{ "unit16|uin16|unint16", "u16", .misspelt = true },
	{ "unit32|uin32|unint32", "u32", .misspelt = true },
	{ "unit64|uin64|unint64", "u64", .misspelt = true },
	{ "in16|itn16", "i16", .misspelt = true },
	{ "in32|itn32", "i32", .misspelt = true },
	{ "in64|itn64", "i64", .misspelt = true },
	{ "flaot|flaot32|foat|foat32", "f32", .misspelt = true },
};

/* "string[6]", or only "ASCII". */
static bool read_text_type(struct map_key key, struct register_place *place)
{
	char *digits = key.text + strcspn(key.text, "0123456789");

	if (*digits && (!map_count(digits, &place->length) || !place->length))
		return false;
	*digits = '\0';
	place->type = REGISTER_TEXT;
	return map_among(key.text, "string|str|ascii|text|char|字符串") != UNSTATED;
}

/* "7BIT", and "8SMBIT" for a sign and a magnitude. */
static bool read_field_type(const char *key, struct register_place *place)
{
	char *rest;
	long bits = strtol(key, &rest, 10);
	int sign = map_among(rest, "bit|sbit|smbit");

	if (bits < 2 || bits > 16 || sign == UNSTATED)
		return false;
	*place = (struct register_place){ .type = REGISTER_FIELD,
					  .length = (int)bits,
					  .sign = sign };
	return true;
}

static bool read_plain_type(const char *text, struct map_type *type)
{
	struct map_key key = map_key(text);

	for (size_t i = 0; i < COUNT(spellings); i++) {
		if (map_among(key.text, spellings[i].names) == UNSTATED)
			continue;
		*type = (struct map_type){ .elastic = spellings[i].elastic,
					   .misspelt = spellings[i].misspelt };
		return register_type_parse(&type->place, spellings[i].type);
	}
	*type = (struct map_type){ 0 };
	if (register_type_parse(&type->place, key.text))
		return true;
	*type = (struct map_type){ 0 };
	return read_field_type(key.text, &type->place) || read_text_type(key, &type->place);
}

bool map_type(const char *text, struct map_type *type)
{
	struct map_key key = map_key(text);

	for (const struct word *order = register_orders; order->word; order++) {
		if (!text_ends(key.text, order->word))
			continue;
		key.text[strlen(key.text) - strlen(order->word)] = '\0';
		bool good = read_plain_type(key.text, type);

		type->place.order = order->number;
		return good;
	}
	return read_plain_type(text, type);
}
