-- What each role of roles.sql may do. The owner runs this after every `tollbook migrate` and `tollbook rebuild`, since
-- either may make a table. It is safe to repeat.

GRANT SELECT ON ALL TABLES IN SCHEMA public TO tollbook_auditor;
GRANT SELECT ON ALL SEQUENCES IN SCHEMA public TO tollbook_auditor;

-- The service reads and adds rows. It can change or remove none of the log (events), its index, or the issued bills.
GRANT SELECT, INSERT ON ALL TABLES IN SCHEMA public TO tollbook_service;
GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO tollbook_service;
REVOKE INSERT ON alembic_version FROM tollbook_service;
GRANT UPDATE ON
    chains, identities, duplicate_usage, rejects, resolutions, dead_letters, offsets, tracking, parked, standing,
    tokens, last_verification, import_steps, waiting, feed_messages, derived_events, usage_summaries
    TO tollbook_service;
GRANT DELETE ON
    identities, parked, standing, notes, balances, unpaid_bills, circuits, outages, commitments, disputes, directory,
    waiting, feed_messages, usage_summaries
    TO tollbook_service;

DO $$
DECLARE
    report name;
BEGIN
    FOR report IN SELECT viewname FROM pg_views WHERE schemaname = 'public' AND starts_with(viewname, 'report_') LOOP
        EXECUTE format('GRANT SELECT ON %I TO tollbook_bi', report);
    END LOOP;
END $$;
