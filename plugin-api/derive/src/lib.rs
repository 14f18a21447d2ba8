//! The derive macros of `tenon-plugin`, which documents them.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Error, Expr, ExprLit, Field, Fields, Lit, Meta, parse_macro_input};

/// Lets a model call the struct: its fields are the parameters, except those marked `#[state]`.
#[proc_macro_derive(Args, attributes(state))]
pub fn derive_args(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    let both = fields(&input).map(|fields| TokenStream::from_iter([scope(&input, &fields), args(&input, &fields)]));
    both.unwrap_or_else(Error::into_compile_error).into()
}

/// Lists the variables in the struct's fields, except those marked `#[state]`.
#[proc_macro_derive(Scope, attributes(state))]
pub fn derive_scope(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    fields(&input).map(|fields| scope(&input, &fields)).unwrap_or_else(Error::into_compile_error).into()
}

fn fields(input: &DeriveInput) -> Result<Vec<&Field>, Error> {
    match &input.data {
        Data::Struct(data) if !matches!(data.fields, Fields::Unnamed(_)) => Ok(data.fields.iter().collect()),
        _ => Err(Error::new_spanned(&input.ident, "this needs a struct with named fields")),
    }
}

fn is_state(field: &Field) -> bool {
    field.attrs.iter().any(|attribute| attribute.path().is_ident("state"))
}

fn scope(input: &DeriveInput, fields: &[&Field]) -> TokenStream {
    let name = &input.ident;
    let (generics, arguments, bounds) = input.generics.split_for_impl();
    let members = fields.iter().filter(|field| !is_state(field)).map(|field| &field.ident);
    quote! {
        impl #generics ::tenon_plugin::Scope for #name #arguments #bounds {
            #[inline]
            fn all_vars(
                &self,
                test: &mut impl FnMut(::tenon_plugin::IntVar, ::tenon_plugin::BoolVar) -> bool,
            ) -> bool {
                true #(&& ::tenon_plugin::Scope::all_vars(&self.#members, test))*
            }
        }
    }
}

fn args(input: &DeriveInput, fields: &[&Field]) -> TokenStream {
    let name = &input.ident;
    let (generics, arguments, bounds) = input.generics.split_for_impl();
    let (call_name, help) = (snake_case(&name.unraw().to_string()), doc_comment(input));
    let params = fields.iter().filter(|field| !is_state(field)).map(|field| {
        let (name, kind) = (field.ident.as_ref().map(|name| name.unraw().to_string()), &field.ty);
        quote!((#name, <#kind as ::tenon_plugin::Arg>::kind()))
    });
    let values = fields.iter().map(|field| {
        let name = &field.ident;
        if is_state(field) {
            quote!(#name: ::core::default::Default::default())
        } else {
            quote!(#name: ::tenon_plugin::Arg::read(words))
        }
    });
    quote! {
        impl #generics ::tenon_plugin::Args for #name #arguments #bounds {
            const NAME: &'static str = #call_name;
            const HELP: &'static str = #help;

            fn params() -> ::std::vec::Vec<(&'static str, ::std::string::String)> {
                ::std::vec![#(#params),*]
            }

            fn read(words: &mut &[i64]) -> Self {
                Self { #(#values),* }
            }
        }
    }
}

fn doc_comment(input: &DeriveInput) -> String {
    let lines = input.attrs.iter().filter_map(|attribute| match &attribute.meta {
        Meta::NameValue(pair) if pair.path.is_ident("doc") => match &pair.value {
            Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => Some(line.value().trim().to_owned()),
            _ => None,
        },
        _ => None,
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// `LessEqual` gives `less_equal`, and `TSPTour` gives `tsp_tour`.
fn snake_case(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let mut snake = String::new();
    for (index, letter) in letters.iter().enumerate() {
        let starts_word = letter.is_uppercase()
            && index > 0
            && (!letters[index - 1].is_uppercase() || letters.get(index + 1).is_some_and(|next| next.is_lowercase()));
        if starts_word && !snake.ends_with('_') {
            snake.push('_');
        }
        snake.extend(letter.to_lowercase());
    }
    snake
}

#[test]
fn names_become_snake_case() {
    let names = ["LessEqual", "TSPTour", "Differ", "Sum3Way"].map(snake_case);
    assert_eq!(names, ["less_equal", "tsp_tour", "differ", "sum3_way"]);
}
