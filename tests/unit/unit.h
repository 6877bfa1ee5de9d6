/* cmocka with what it needs. Include it first. `fail` is ours, so tests use the assertions. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#undef fail

#define TEST(name) static void name(void **state __attribute__((unused)))
