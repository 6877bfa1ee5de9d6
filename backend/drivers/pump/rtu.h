/* What the files of the AT driver share. */
#pragma once

#include "backend/drivers/pump/at.h"
#include "backend/drivers/pump/modbus.h"
#include "backend/drivers/pump/telemetry.h"

/* point_def.code: how a value is written, and what is special about asking for it. */
enum {
	FORM_NUMBER = CODE_OWN,
	FORM_HEX,
	FORM_TEXT,
	FORM_ADDRESS,
	FORM_CLIENT_ID,
	FORM_LIST, /* one of a Modbus table's lists, or their count */
	FORM_TABLE,
	FORM_MASK = 0xff,
	ASKED_BARE = 1 << 8,  /* its query takes no ? */
	SOME_BUILDS = 1 << 9, /* the document lacks it, and so may the firmware */
};

struct rtu {
	struct telemetry telemetry;
	int64_t clock_lag;     /* of the RTU's clock behind ours, where it can be read */
	int64_t settings_time; /* loop time at which a poll last read them all, or 0 */
	bool clock_asked;      /* on this connection */
	int silences;	       /* polls in a row without an answer */
	unsigned answers;      /* counts OK and ERROR */

	/* The command that is being answered. */
	char command[32];
	int uart;
	long record;	 /* the n of DATARD=n, or -1 */
	int slave_lines; /* so far */
	uint64_t serial; /* site->serial when it was sent */
};

/* rtu_observe.c. Conversations receive each line from the RTU as a struct at_line. */
bool rtu_claim(struct frame *frame, struct buffer *masked);
void rtu_receive(const struct frame *frame);
void rtu_describe(const struct frame *frame, struct meaning *meaning);

/* rtu_talk.c */
enum answer {
	ANSWER_NONE, /* the request is over, or the wait ran out */
	ANSWER_OK,
	ANSWER_ERROR
};

/* Sends a command that changes something, after guard_pass(). It does not wait. */
bool rtu_send(struct request *request, const char *command);
/* Waits up to `ms` for OK or ERROR. With `rows`, each line before it becomes a row. */
enum answer rtu_await(struct request *request, int64_t ms, bool rows);
/* Sends and waits. ERROR ends the request as refused, with `remark` after the reason. */
bool rtu_write(struct request *request, const char *command, const char *remark);
/* Asks for a setting, or for all of its UART. False if there was no answer; ERROR is one. */
bool rtu_read(struct request *request, const char *point);
bool rtu_read_settings(struct request *request);
/* Reads DATARD=index into `text`, which stays empty if there is no such record. */
bool rtu_read_record(struct request *request, int index, struct buffer *text);
/* Appends "AT+UART1BAUDRATE" for uart1.baudrate. */
void rtu_command_for(struct buffer *out, const char *point);
void rtu_get(struct request *request);
void rtu_poll(struct request *request);

/* rtu_settings.c */
bool rtu_check_set(struct request *request, struct error *err);
void rtu_set(struct request *request);
bool rtu_check_modbus(struct request *request, struct error *err);
void rtu_load_modbus(struct request *request);

/* rtu_actions.c */
extern const struct action_def rtu_actions[];
