namespace OnlineSme.Records.Matlab;

/// <summary>Why one variable cannot be read, in words for the list of arrays.</summary>
internal sealed class VariableException(string reason) : IOException(reason);
