namespace OnlineSme.Models;

/// <summary>
/// A model that cannot be used. The message gives the cause, after <c>file:line:column:</c> where it has a place.
/// </summary>
public sealed class ModelException(string message) : Exception(message);
