\echo Use "ALTER EXTENSION optrules UPDATE TO '0.2.0'" to load this file. \quit
