namespace DistCuckoo;

/// <summary>The answer to a request for a rebuild or split.</summary>
/// <param name="Started">False if another was under way, so that nothing was started.</param>
/// <param name="Status">The one that was started, or else the one under way.</param>
public sealed record MaintenanceStart(bool Started, MaintenanceStatus Status);
