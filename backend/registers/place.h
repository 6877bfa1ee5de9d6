/* Where a value lies among an instrument's registers, and how its bytes are read. */
#pragma once

#include "backend/core/value.h"

enum register_table {
	REGISTERS_HOLDING,
	REGISTERS_INPUT,
	REGISTERS_COILS,
	REGISTERS_DISCRETE,
	REGISTER_TABLES
};

enum register_type {
	REGISTER_U16, /* also the type of a coil or a discrete input */
	REGISTER_I16,
	REGISTER_U32,
	REGISTER_I32,
	REGISTER_U64,
	REGISTER_I64,
	REGISTER_F32,
	REGISTER_F64,
	REGISTER_BIT,
	REGISTER_TEXT,
	REGISTER_FIELD, /* some bits of one register, as a number */
};

enum register_sign {
	SIGN_NONE,
	SIGN_COMPLEMENT,
	SIGN_MAGNITUDE /* the highest bit is the sign, and the rest are the size */
};

/* The bytes of 0xAABBCCDD as they travel. */
enum register_order {
	ORDER_UNSTATED, /* abcd, unless register_settle() gives it another */
	ORDER_ABCD,
	ORDER_CDAB,
	ORDER_BADC,
	ORDER_DCBA
};

enum {
	REGISTER_ADDRESSES = 65536,
	REGISTER_WIDEST = 123 /* registers in one value: the most that one request can write */
};

struct register_place {
	enum register_table table;
	int address; /* on the wire, from 0 */
	enum register_type type;
	enum register_order order;
	int bit;    /* of REGISTER_BIT, or a field's lowest: 0 to 15 */
	int length; /* of REGISTER_TEXT, in registers of two characters each; a field's bits */
	enum register_sign sign; /* of a field */
};

/* Room for a name, or for the text of a value. */
struct register_text {
	char text[8 * REGISTER_WIDEST + 1];
};

extern const struct word register_tables[]; /* hr, ir, coil, di */
extern const struct word register_orders[];

bool register_table_has_bits(enum register_table table);
bool register_table_is_writable(enum register_table table);
/* The number that most manuals print: 40001 for hr.0, and 410000 for hr.9999. */
int register_manual_number(enum register_table table, int address);

/* How many addresses it takes. */
int register_width(const struct register_place *place);
/* How many bits of its register a bit or a field takes; 0 for any other type. */
int register_bits(const struct register_place *place);
/* Gives a number of several registers the order, unless it states its own. */
void register_settle(struct register_place *place, enum register_order order);
/* Reads "f32", "bit3", "text8", or a field such as "u8at8", into type, bit and length. */
bool register_type_parse(struct register_place *place, const char *text);
void register_type_format(struct buffer *out, const struct register_place *place);
/* Reads "hr.7", "coil.0" or "ir.10:f32:cdab". */
bool register_name_parse(struct register_place *place, const char *name);
void register_name_format(struct buffer *out, const struct register_place *place);

/*
 * `words` has one element for each address. A float has the fewest digits that read back the same,
 * and is none if it is no number. An integer of 16 digits or more is text, so that none is lost.
 */
struct value register_decode(const struct register_place *place, const uint16_t *words,
			     struct register_text *room);
/* The reverse. For a bit or a field, `words` comes with the register as it is. False if it does not
 * fit. */
bool register_encode(const struct register_place *place, const struct value *value,
		     uint16_t *words);
/* The least and the greatest value of an integer type; false for any other. */
bool register_range(const struct register_place *place, double *least, double *most);
