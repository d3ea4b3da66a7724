-- Least-privilege roles. An administrator runs this once, in the ledger's empty database, and gives each a password.

CREATE ROLE tollbook_owner LOGIN;    -- migrate, rebuild and grants.sql
CREATE ROLE tollbook_service LOGIN;  -- every job, and every other command
CREATE ROLE tollbook_auditor LOGIN;  -- the commands that read, and pg_dump
CREATE ROLE tollbook_bi LOGIN;       -- the report_* views

REVOKE CREATE ON SCHEMA public FROM PUBLIC;
GRANT USAGE ON SCHEMA public TO tollbook_service, tollbook_auditor, tollbook_bi;
GRANT USAGE, CREATE ON SCHEMA public TO tollbook_owner;
