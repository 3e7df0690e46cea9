namespace OnlineSme.Records;

/// <summary>A file cannot be used as given. The message names the file and the cause, and is fit to show as it is.</summary>
internal sealed class RecordFileException(string message, Exception? inner = null) : Exception(message, inner);
