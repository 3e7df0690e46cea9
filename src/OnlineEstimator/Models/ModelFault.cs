using System.Globalization;

namespace OnlineSme.Models;

/// <summary>
/// A fault found by code that does not know its place in the file. The caller that does makes it a ModelException.
/// </summary>
internal sealed class ModelFault(FormattableString message) : Exception(message.ToString(CultureInfo.InvariantCulture));
