namespace DistCuckoo.Silo;

/// <summary>The silo cannot run. The message is all that the operator is shown.</summary>
internal sealed class SiloException(string message) : Exception(message);

/// <summary>A setting is wrong. The message is all that the operator is shown.</summary>
internal sealed class SettingsException(string message) : Exception(message);
